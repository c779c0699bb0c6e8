"""Plots, and the tidy table that each is drawn from."""
