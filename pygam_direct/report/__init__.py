"""Summaries and plots, made from the tables of `inference`. Nothing is estimated here."""
