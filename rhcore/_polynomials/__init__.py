"""Values of the orthogonal polynomials."""
