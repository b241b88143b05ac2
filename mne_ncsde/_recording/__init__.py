"""From Raw or Epochs to good channels, clean spans, periodograms and positions."""
