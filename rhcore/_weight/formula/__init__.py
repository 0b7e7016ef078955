"""Formulas: read as text, rewritten as trees, and evaluated on arrays."""
