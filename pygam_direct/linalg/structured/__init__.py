"""The factor of a matrix with a large sparse block, from its ordering to its inverse."""
