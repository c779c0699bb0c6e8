"""Saved models: a zip of a JSON manifest and ``.npy`` arrays, which holds data and never code."""

from .files import read_model, write_model

__all__ = ["read_model", "write_model"]
