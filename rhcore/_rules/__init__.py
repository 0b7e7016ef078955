"""The public quadrature rules."""
