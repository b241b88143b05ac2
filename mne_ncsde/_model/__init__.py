"""Arrays in, arrays out: the likelihood, the splines and the solvers."""
