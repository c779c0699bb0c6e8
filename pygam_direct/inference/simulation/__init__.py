"""Draws from the posterior, and the limits and quantiles of new observations."""
