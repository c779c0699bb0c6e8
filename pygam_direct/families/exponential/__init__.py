"""Families that are composed from a link and a variance function."""
