"""Recurrence coefficients: the Stieltjes procedure for the head, interpolated Riemann-Hilbert rows for the rest."""
