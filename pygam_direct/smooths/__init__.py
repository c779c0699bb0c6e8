"""Smooth terms: bases, products, constraints and linking."""
