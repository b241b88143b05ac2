"""Linear models and the cluster-based permutation test, which work on arrays."""
