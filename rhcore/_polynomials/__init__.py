"""Values of the orthogonal polynomials, and expansions in them."""
