"""Arrays in, p-values out: linear models, permutations and the cluster test."""
