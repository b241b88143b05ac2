"""The steps from a recording to periodograms, and their options."""
