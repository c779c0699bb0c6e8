"""What follows from a fit: covariances, tests, intervals and diagnostics, as tables."""
