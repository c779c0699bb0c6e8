"""The ways to hold a model matrix: dense, discretised, grouped and partitioned."""
