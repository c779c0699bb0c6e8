"""Saved models: a zip of a JSON manifest and ``.npy`` arrays, with data and never code.

``records`` says what a model is, as plain data. ``codec`` splits plain data into JSON and
arrays, and ``archive`` keeps those in a zip. ``format_1`` reads the first release's files.
"""

from .files import read_model, write_fits, write_model

__all__ = ["read_model", "write_fits", "write_model"]
