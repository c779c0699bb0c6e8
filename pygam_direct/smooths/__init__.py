"""Bases and penalties: a file for each basis, and the products and constraints that wrap any of them."""
