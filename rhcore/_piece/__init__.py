"""A part of a measure that has a density: its potential, and the survey of that."""
