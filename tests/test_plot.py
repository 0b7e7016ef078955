import numpy as np
import pytest
from scipy import stats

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


def test_each_interval_has_its_own_curve():
    weight = rhcore.Weight.varying("x^4/4 - 3*x^2/2", 20)
    panel = plot.density(rhcore.equilibrium_measure(weight, 20)).axes[0]
    ends = [line.get_xdata()[[0, -1]] for line in panel.lines]
    np.testing.assert_allclose(ends, [[-(5**0.5), -1], [1, 5**0.5]], rtol=1e-15, atol=0)
    assert len({line.get_color() for line in panel.lines}) == 1 and panel.get_title().endswith("2 intervals")
    with pytest.raises(rhcore.MethodError, match="interval"):
        plot.contours(weight, 20)


def test_a_hard_edge_inside_the_hull_does_not_set_the_height():
    panel = plot.density(rhcore.equilibrium_measure("exp(-x^2)*heaviside(abs(x) - 1/2)", 20)).axes[0]
    assert panel.get_ylim()[1] < 1 < panel.lines[0].get_ydata().max()


def test_pictures_name_their_weight():
    weight = rhcore.Weight(Q="x^4", support=(-9, np.inf))
    rows = rhcore.recurrence(weight, 5)
    figures = [
        plot.rule(rhcore.gauss(weight, 5)),
        plot.rule(rhcore.golub_welsch(rows)),
        plot.recurrence(rows),
        plot.density(rhcore.equilibrium_measure(weight, 30)),
        plot.contours(weight, 30),
    ]
    assert {figure.axes[0].get_title().splitlines()[0] for figure in figures} == {"Q = x^4 on (-9, inf)"}
    assert plot.rule(rhcore.golub_welsch([0], [1])).axes[0].get_title().startswith("1 nodes")


@pytest.mark.parametrize(
    ("weight", "name"),
    [
        (stats.gamma(2), "the distribution gamma(2)"),
        (stats.rv_histogram(([1, 2], [0, 1, 2])), "the distribution rv_histogram"),
        (rhcore.Weight(Q=np.polynomial.Polynomial([0, 0, 1])), "Q = a polynomial of degree 2"),
        (
            rhcore.Weight(lambda x: 1 + x, support=(0, 1), exponents=(1, 0)),
            "w = a function on (0, 1) with exponents (1, 0)",
        ),
        (rhcore.Weight.from_samples([1, 2, 3]), "3 samples"),
    ],
)
def test_the_names_of_other_weights(weight, name):
    assert rhcore.gauss(weight, 2).weight_name == name


def test_a_long_title_stays_inside_the_picture():
    weight = rhcore.Weight(
        "+".join(f"exp(-{k}*x^2)" for k in range(1, 30)), support=(-1.2345, 2.3456), exponents=(1, 2)
    )
    figure = plot.rule(rhcore.gauss(weight, 3))
    figure.draw_without_rendering()
    assert figure.axes[0].title.get_window_extent().width < figure.bbox.width


def test_rows_that_zigzag_are_dots():
    def styles(weight, n):
        return [axes.lines[0].get_linestyle() for axes in plot.recurrence(rhcore.recurrence(weight, n)).axes]

    assert styles("exp(-x^4 - x)", 400) == ["-", "-"]
    assert styles("exp(-x^4 + 20*x^2)", 400) == ["-", "None"]


def test_thinning_keeps_both_branches_of_a_zigzag():
    k = np.arange(8 * 3999 + 1)
    rows = rhcore.Recurrence(0.0 * k, 1.0 + 3 * (k % 2), 0.0, 0.0, (("stieltjes", 0, len(k)),))
    assert plot.recurrence(rows).axes[1].lines[0].get_ydata().mean() == pytest.approx(1.5, rel=0.03, abs=0)


def test_the_command_draws(tmp_path, capsys):
    assert main(["gauss", "exp(-x^2)", "1e5", "--plot", str(tmp_path / "rule.png")]) == 0
    assert (tmp_path / "rule.png").read_bytes().startswith(b"\x89PNG") and capsys.readouterr().out.count("\n") == 10**5
