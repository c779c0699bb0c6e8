"""Predictions, draws and residuals of a model with several linear predictors."""
