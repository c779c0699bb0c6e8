"""The search for the smoothing parameters: a start, Newton's method, and restarts."""
