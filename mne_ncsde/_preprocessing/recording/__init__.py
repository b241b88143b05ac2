"""Getting samples, pauses and the passband out of a Raw or Epochs."""
