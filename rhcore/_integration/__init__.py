"""Integrals against a weight, to a tolerance."""
