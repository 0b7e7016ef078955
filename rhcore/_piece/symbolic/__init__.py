"""The potential of a formula: its tree, the exact rewrites of that, and their evaluation."""
