"""Reads data files, and the results that the command wrote."""
