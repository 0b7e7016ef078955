"""Imports the module behind a public name when that name is first used, so that `import rhcore` costs little.

The import system's own locks make that safe in threads. Every other step here gives the same result if done twice.
"""

import importlib
import sys
from typing import Any

# The module that defines each name. `rhcore/__init__.py` repeats these as imports, for type checkers and editors.
HOMES = {
    "Basis": "rhcore._expansions.basis",
    "EquilibriumMeasure": "rhcore._equilibrium.public",
    "Recurrence": "rhcore._recurrence",
    "Rule": "rhcore._nodes.rule",
    "Weight": "rhcore._measure.weight",
    "WeightLike": "rhcore._measure.weight",
    "equilibrium_measure": "rhcore._equilibrium.public",
    "gauss": "rhcore._rules.gauss",
    "golub_welsch": "rhcore._rules.golub_welsch",
    "integrate": "rhcore._integration.integrate",
    "kronrod": "rhcore._rules.kronrod",
    "load": "rhcore._files.results",
    "lobatto": "rhcore._rules.fixed_nodes",
    "polynomial": "rhcore._expansions.polynomial",
    "radau": "rhcore._rules.fixed_nodes",
    "recurrence": "rhcore._recurrence",
    "recurrence_row": "rhcore._recurrence",
}
SUBMODULES = ("rhp",)


def claim(value: Any) -> None:
    """Make tracebacks and pickles name the public home of a class or function, which will not move."""
    if callable(value) and value.__module__.startswith("rhcore."):  # a type alias belongs to `typing`
        value.__module__ = "rhcore"


def load(name: str, namespace: dict[str, Any]) -> Any:
    """The value of a name that the package's `namespace` lacks. It is stored there, so the next lookup is plain."""
    if name not in HOMES and name not in SUBMODULES:
        raise AttributeError(f"module 'rhcore' has no attribute {name!r}")
    module = importlib.import_module(HOMES.get(name, f"rhcore.{name}"))
    # What came in with it is claimed too, since `gauss` returns a Rule whether or not `rhcore.Rule` is ever used.
    # Nothing is stored until all are claimed, as another thread may call a function the moment that it is there.
    found = {each: value for each, home in HOMES.items() if (value := getattr(sys.modules.get(home), each, None))}
    for value in found.values():
        claim(value)
    namespace.update(found)
    return found.get(name, module)
