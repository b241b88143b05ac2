"""The public functions and the estimator, each a short list of steps."""
