"""Rows and rules to any number of digits. FLINT computes them, and mpmath holds the results."""

import importlib
from typing import Any


def to_digits() -> Any:
    """The module `results`. It needs both libraries, which are optional."""
    return importlib.import_module("rhcore._digits.results")
