"""Weights: what the user gave, made into a measure that can be evaluated and surveyed."""
