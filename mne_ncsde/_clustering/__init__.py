"""Features, partitions and resampling for clustering, which work on arrays."""
