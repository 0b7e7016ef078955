"""Solves 2 x 2 Riemann-Hilbert problems on line segments, with the library's own collocation solver."""

from rhcore._riemann_hilbert.problem import Solution, solve

__all__ = ["Solution", "solve"]
