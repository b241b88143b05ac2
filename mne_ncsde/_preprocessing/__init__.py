"""From a recording to the periodograms of its clean data; pipeline.py has the order."""
