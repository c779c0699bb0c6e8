"""A file for each basis."""
