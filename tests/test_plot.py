import numpy as np
import pytest

import rhcore
from rhcore import plot
from rhcore._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # those of matplotlib's own dependencies


def test_pictures_show_their_data():
    rule = rhcore.gauss("exp(-x^2)", 9)
    assert np.array_equal(plot.rule(rule).axes[0].lines[0].get_ydata(), rule.weights)
    lines = plot.recurrence(rhcore.recurrence("exp(-x^2)", 5000)).axes[0].lines
    assert [line.get_label() for line in lines] == ["stieltjes", "series"]
    curve = plot.density(rhcore.equilibrium_measure("exp(-x^2)", 2)).axes[0].lines[0]
    assert curve.get_ydata().max() == pytest.approx(1 / np.pi, rel=4e-15, abs=0)
    assert "kept" in plot.contours("exp(-x^8)", 20).axes[0].get_title()


def test_the_command_draws(tmp_path, capsys):
    assert main(["gauss", "exp(-x^2)", "1e5", "--plot", str(tmp_path / "rule.png")]) == 0
    assert (tmp_path / "rule.png").read_bytes().startswith(b"\x89PNG") and capsys.readouterr().out.count("\n") == 10**5
