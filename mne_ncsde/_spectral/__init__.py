"""From samples to periodograms.

Four lengths of time have a name, here and in ``_preprocessing``:

span
    A continuous run of samples: an epoch, or the part of a Raw between bad annotations
    and discontinuities.
segment
    The samples of one Fourier transform, usually 4 s. Segments cover a span.
chunk
    About a quarter of a second of a span: the unit in which artifacts are rejected.
block
    Consecutive segments whose periodograms are averaged: the unit of resampling.
"""
