"""Reads data files, and the results that the command wrote."""

FORMAT_VERSION = 1  # of those results
