"""The statistical model: arrays in, arrays out, and no MNE."""
