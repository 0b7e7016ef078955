"""Expansions in the orthonormal polynomials, which need both their values and their Gauss rule."""
