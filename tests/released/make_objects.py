"""Writes objects.pickle. Run it with the release installed, and with the oldest NumPy, whose pickles all can read."""

import pickle
from pathlib import Path

import numpy as np

import rhcore
from rhcore import Weight

laguerre = Weight("exp(-x)", support=(0, np.inf), exponents=(0.5, 0))
objects = {
    "weights": {
        "formula": laguerre,
        "potential": Weight(Q="x^2"),
        "function": Weight(Q=np.square),
        "polynomial": Weight(np.polynomial.Polynomial([1, 1]), support=(0, 1)),
        "breakpoints": Weight(np.abs, support=(-1, 2), breakpoints=[0]),
        "varying": Weight.varying("x^2", 4),
        "points": Weight.from_points([0, 1, 3], [1, 2, 1]),
        "samples": Weight.from_samples([0, 1, 1, 3]),
        "table": Weight.from_table([0, 1, 2], [1, 3, 1]),
    },
    "rule": rhcore.gauss(laguerre, 6),
    "thresholded rule": rhcore.gauss("exp(-x^2)", 1000, threshold=1e-20),
    "discrete rule": rhcore.gauss(Weight.from_points([0, 1, 3], [1, 2, 1]), 2),
    "recurrence": rhcore.recurrence(laguerre, 6),
    "later rows": rhcore.recurrence(laguerre, 5004, start=5000),
    "basis": rhcore.Basis(laguerre, 5, method="stieltjes", tol=1e-12),
    "equilibrium measure": rhcore.equilibrium_measure("exp(-x^2)", 50),
}
Path(__file__).with_name("objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))
