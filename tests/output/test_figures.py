"""No text in a figure is clipped or overlaps, as measured on the rendered page."""

import io
import itertools
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import pdnonpar as pnp
from tests.support import FORMULA, fit, long

WORDS = ["RandomForest", "GradientBoosting", "k-NN", "LogisticRegression", "SVM", "ExtraTrees"]


@cache
def benchmark(t, long_names=True):
    rng = np.random.default_rng(t)
    names = [f"{WORDS[i % 6]}{' (tuned depth)' * long_names} {i}" for i in range(t)]
    frame = long(rng.normal(size=(14, t)) + rng.normal(size=t))
    frame["treatment"] = np.tile(names, 14)
    return frame.blocks.fit(FORMULA, method="asymptotic")


PLOTS = {
    "ranks": lambda res, ax: res.plot("ranks", ax),
    "effects": lambda res, ax: res.plot("effects", ax),
    "box": lambda res, ax: res.plot("box", ax),
    "counts": lambda res, ax: res.plot("counts", ax),
    "diagram": lambda res, ax: res.pairwise().plot("diagram", ax),
    "control": lambda res, ax: res.pairwise(control=res.design.treatments[1]).plot("diagram", ax),
    "brackets": lambda res, ax: res.pairwise().plot("box", ax),
    "matrix": lambda res, ax: res.pairwise().plot("matrix", ax),
}


def drawn_texts(figure, monkeypatch):
    found, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[id(text)] = text.get_text(), Text.get_window_extent(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.figure.draw_without_rendering()
    return list(found.values())


def assert_legible(ax, monkeypatch):
    texts, page = drawn_texts(ax.figure, monkeypatch), ax.figure.bbox.padded(0.5)
    assert (
        len(texts) > 3
        and min(ax.get_position().size * ax.get_gridspec().get_geometry()[::-1]) > 0.2
    )
    for text, box in texts:
        assert page.contains(*box.p0) and page.contains(*box.p1), text
    boxes = np.array([box.padded(-0.5).extents for _, box in texts])
    meet = (boxes[:, None, :2] < boxes[:, 2:]).all(axis=2)
    assert not [(texts[i][0], texts[j][0]) for i, j in np.argwhere(np.triu(meet & meet.T, 1))]
    return " ".join(text for text, _ in texts)


@pytest.mark.slow
@pytest.mark.parametrize("t, width", list(itertools.product([3, 12, 40], [3.4, 7])))
@pytest.mark.parametrize("name", PLOTS)
def test_on_the_users_axes(name, t, width, monkeypatch):
    _, ax = plt.subplots(figsize=(width, {3: 2.6, 12: 3.4, 40: 6}[t]))
    text = assert_legible(PLOTS[name](benchmark(t), ax), monkeypatch)
    assert text.count("Random") >= -(-t // 6) or name == "matrix"


@pytest.mark.parametrize("t, width", [(2, 3.4), (6, 3.4), (6, 7)])
def test_profiles_with_long_names(t, width, monkeypatch):
    _, ax = plt.subplots(figsize=(width, 3))
    assert_legible(benchmark(t).pairwise().plot("profile", ax), monkeypatch)


def test_names_make_way_for_a_legend(monkeypatch):
    assert_legible(benchmark(6).plot("blocks", plt.subplots(figsize=(3.4, 3))[1]), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLOTS)
def test_on_its_own_figure_and_after_resizing(name, monkeypatch):
    ax = PLOTS[name](benchmark(12, False), None)
    before = assert_legible(ax, monkeypatch)
    ax.figure.savefig(io.BytesIO(), bbox_inches="tight")
    assert assert_legible(ax, monkeypatch) == before
    ax.figure.set_size_inches(3.4, 3.4)
    assert_legible(ax, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ranks", "diagram", "matrix"])
def test_at_any_resolution(name, monkeypatch):
    ax = PLOTS[name](benchmark(12), plt.subplots(figsize=(3.4, 3.4))[1])
    for dpi in 72, 110, 150, 300:
        ax.figure.set_dpi(dpi)
        assert_legible(ax, monkeypatch)


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_in_panels(layout, monkeypatch):
    _, (left, right) = plt.subplots(1, 2, figsize=(7, 3), layout=layout)
    fit("lemonade").plot(ax=left)
    assert_legible(benchmark(5, False).pairwise().plot(ax=right), monkeypatch)


def test_unordered_treatments_are_drawn_by_effect_with_their_intervals():
    res = benchmark(4, False)
    ax, order = res.plot("effects"), res.params.sort_values().index
    assert [" ".join(x.get_text().split()) for x in ax.get_xticklabels()] == list(order)
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(ends, res.conf_int().loc[order])


def test_the_ruler_spans_the_control():
    res = fit("first_base")
    pairs = res.pairwise(control="round_out")
    (ruler,) = (line for line in pairs.plot().lines if line.get_gid() == "critical")
    expected = res.mean_ranks["round_out"] + pairs.critical_difference * np.array([-1, 0, 1])
    np.testing.assert_allclose(ruler.get_xdata(), expected)


def test_brackets_bear_the_adjusted_pvalues():
    ax = fit("first_base", ascending=False).pairwise().plot("box")
    assert sorted(text.get_text() for text in ax.texts) == ["p = .039", "p = .333", "p = .628"]
    assert ax.get_ylim()[0] > 4


def test_labels_that_look_like_mathematics():
    frame = pd.DataFrame({"test": r"$\x$", r"$\y$": [r"$\z$", "b"], "power": 0.5, "se": 0.0})
    ax = pnp.plot_power(frame, r"$\y$")
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[0].get_text() == r"$\z$"
