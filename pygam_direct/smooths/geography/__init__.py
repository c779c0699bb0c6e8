"""Boundaries, regions and neighbours: what soap films and Markov fields are drawn on."""
