"""From a recording to the periodograms of its clean data; steps.py has the order."""
