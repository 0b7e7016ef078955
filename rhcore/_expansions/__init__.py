"""The public polynomials, and expansions in them."""
