"""The Jacobi matrix, and what follows from it alone."""
