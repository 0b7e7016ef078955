"""The solvers that find Gauss nodes, and the rule that weighting them gives."""
