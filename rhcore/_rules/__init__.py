"""Quadrature rules: by Golub-Welsch from the rows, or in O(n) from the phase of the Riemann-Hilbert solution."""
