"""From a recording to the periodograms of its clean data. See pipeline.py."""
