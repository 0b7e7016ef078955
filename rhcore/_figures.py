"""The one place that imports matplotlib, which is optional."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from rhcore._errors import InputError, RHCoreError
from rhcore._numeric import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class MissingExtraError(RHCoreError, ImportError):
    """An optional package is not installed."""


def _figure(**options: Any) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtraError(
            'pictures need matplotlib: pip install matplotlib, or ".[plot]" in the checkout'
        ) from None
    return Figure(**options)


def axes_for(given: "Axes | Sequence[Axes] | Array | None", rows: int) -> tuple["Figure", list["Axes"]]:
    """The figure and axes to draw on: those given, or new ones that need no display."""
    if given is None:
        figure = _figure(figsize=(7, 1.6 + 2.2 * rows), layout="constrained")
        return figure, list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    axes = cast("list[Axes]", list(given) if hasattr(given, "__iter__") else [given])
    if len(axes) != rows:
        raise InputError(f"this picture needs {rows} axes, not {len(axes)}")
    return cast("Figure", axes[0].figure), axes


def format_of(path: str) -> str:
    ending, known = os.path.splitext(path)[1][1:].lower(), _figure().canvas.get_supported_filetypes()
    if ending not in known:
        raise InputError(f"a picture's file must end in one of {', '.join(sorted(known))}")
    return ending
