"""Families with one linear predictor, and parameters of their own."""
