"""Measures that are known by their moments or their first rows."""
