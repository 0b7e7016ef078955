"""The Riemann-Hilbert problem of the polynomials, and its two solvers: collocation and series."""
