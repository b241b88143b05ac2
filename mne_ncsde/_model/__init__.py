"""The likelihood, the spline bases and the solvers, which work on arrays."""
