"""Plots draw the results' own numbers, and keep labels as text."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from tests.output.test_summary import LABELS
from tests.support import KINDS, design, fit, formula

PLOTS = {
    "ranks": lambda res, ax: res.plot(ax=ax),
    "counts": lambda res, ax: res.plot("counts", ax),
    "blocks": lambda res, ax: res.plot("blocks", ax),
    "diagram": lambda res, ax: res.pairwise().plot(ax=ax),
    "control": lambda res, ax: res.pairwise(control=res.params.index[1]).plot(ax=ax),
    "matrix": lambda res, ax: res.pairwise().plot("matrix", ax),
    "means": lambda res, ax: res.np_anova().plot(ax),
    "null": lambda res, ax: res.plot("null", ax),
}


@pytest.mark.parametrize("name", list(PLOTS)[:-1])
def test_labels_stay_text(name):
    labels = [*LABELS, r"$\nosuch$", "_hidden"]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 6)), columns=labels)
    ax = PLOTS[name](frame.rename_axis(columns=r"$\bad$").blocks.fit_wide(), None)
    ax.figure.canvas.draw()
    texts = [text for text in ax.figure.findobj(Text) if not text.get_parse_math()]
    assert all(any(label in text.get_text() for text in texts) for label in labels)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_in_every_layout_uses_the_given_axes(kind):
    res = design(kind, 0, levels=5).blocks.fit(formula(kind))
    for name, draw in PLOTS.items():
        ax = plt.figure().add_subplot()
        assert draw(res, ax) is ax and ax.has_data() and ax.get_xlabel()
        assert ax.get_ylabel() or name in ("diagram", "control")
    assert len(plt.get_fignums()) == len(PLOTS)


def test_ranks_plot_shows_the_means_and_least_squares_fits():
    res = fit("lemonade")
    points, *curves = res.plot().lines
    np.testing.assert_allclose(points.get_ydata(), res.mean_ranks)
    for degree, curve in zip((1, 2), curves, strict=True):
        expected = np.polyval(np.polyfit(range(5), res.mean_ranks, degree), curve.get_xdata())
        np.testing.assert_allclose(curve.get_ydata(), expected)
    unordered = design("complete", 0).astype({"treatment": str}).blocks.fit(formula("complete"))
    assert len(unordered.plot().lines) == 1


@pytest.mark.slow
def test_heat_maps_show_the_tables():
    res = fit("lemonade")
    found = res.anderson()
    np.testing.assert_allclose(res.plot("counts").images[0].get_array(), found.counts)
    np.testing.assert_allclose(found.plot().images[0].get_array(), found.components)
    assert res.pairwise().plot("matrix").images[0].get_array()[0, 2] == pytest.approx(
        np.log10(res.pairwise().matrix().loc["A", "C"])
    )


@pytest.mark.parametrize("method", ["exact", "permutation"])
def test_null_plot_is_a_density_with_the_observed_value(method):
    ax = fit("lemonade", method=method).plot("null")
    density, edges, _ = ax.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
    assert ax.lines[-1].get_xdata()[0] == pytest.approx(9.04)


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pdnonpar\[plot\]"):
        fit("lemonade").plot()
