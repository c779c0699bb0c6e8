"""Arrays, threads, eigenpairs, and symmetric matrices with their factors."""
