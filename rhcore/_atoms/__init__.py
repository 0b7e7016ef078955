"""The discrete part of a measure: its atoms, and their rows."""
