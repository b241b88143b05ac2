"""From samples to periodograms.

Four lengths of time have a name, here and in ``_preprocessing``:

span
    An unbroken run of samples: an epoch, or what annotations and joins leave of a Raw.
segment
    The samples of one Fourier transform, usually 4 s. Segments cover a span.
chunk
    About a quarter of a second of a span: the unit in which faults are left out.
block
    Consecutive segments whose periodograms are averaged: the unit of resampling.
"""
