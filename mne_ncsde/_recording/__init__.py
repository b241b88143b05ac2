"""Getting samples and the passband out of a Raw or Epochs."""
