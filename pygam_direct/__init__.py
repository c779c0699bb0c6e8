"""Generalized additive models with mgcv's formulas, smoothness selection and tables."""
