"""Arrays, threads, eigenpairs, and symmetric matrices with their factors. It knows no statistics."""
