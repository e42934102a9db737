"""Every significant mark is drawn, and stays apart from the others.

Expected verdicts are those of the result's own table, and medians and quartiles are pandas'.
"""

import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from pdnonpar._output.figures.boxes import Panel, box_panels
from pdnonpar._output.figures.plots import forest
from tests.output.test_figure_options import column, drawn, growth, rising
from tests.output.test_figures import assert_legible, benchmark
from tests.support import FORMULA, fit, long

DAYS = [1, 8, 15, 22, 29, 36, 43, 44, 50, 57, 64]
PRODUCTS = ["Classic lager", "Pale ale", "Oatmeal stout", "Wheat beer", "Alcohol-free pilsner"]


@cache
def rats():
    frame = pd.MultiIndex.from_product([range(24), DAYS], names=["rat", "day"]).to_frame(False)
    frame["diet"] = np.array(["chow", "fat", "sugar"])[frame["rat"] % 3]
    noise = np.random.default_rng(0).normal(size=len(frame))
    frame["weight"] = frame["day"] * (1 + frame["rat"] % 3) / 20 + noise
    return frame, frame.blocks.factorial("weight ~ diet * day | rat")


@cache
def attributes():
    """Five fits whose orders, verdicts and scales differ."""
    rng, fits = np.random.default_rng(0), {}
    for name, effect, scale in zip("abcde", [0, 0.4, 2, 1, 3], [1, 1, 100, 1, 5], strict=True):
        scores = scale * (rng.normal(size=(20, 5)) + effect * rng.normal(size=5))
        wide = pd.DataFrame(scores, columns=pd.Index(PRODUCTS, name="product"))
        fits[name] = wide.blocks.fit_wide(method="asymptotic")
    return fits


def stars_of(pvalues):
    return ["*" * sum(p <= level for level in (0.05, 0.01, 0.001)) for p in pvalues]


def words(text):
    return " ".join(text.get_text().split())


@pytest.mark.parametrize("width", [3.4, 7])
def test_every_star_stands_over_its_own_box(width, monkeypatch):
    pairs = rats()[1].pairwise("diet", by="day", control="chow")
    ax = pairs.plot("box", plt.subplots(figsize=(width, 3))[1], stars=True)
    assert_legible(ax, monkeypatch)
    found = pairs.table.query("reject")
    places = found["day"].map(DAYS.index) + np.where(found["group1"] == "sugar", 0.8 / 3, 0)
    expected = dict(zip(places.astype(float).round(6), stars_of(found["pvalue"]), strict=True))
    assert {round(text.get_position()[0], 6): text.get_text() for text in ax.texts} == expected
    assert len(expected) > 10


def test_among_many_boxes_the_significant_pairs_keep_their_brackets(monkeypatch):
    pairs = rats()[1].pairwise("diet", by="day")
    ax = pairs.plot("box", column(), stars=True)
    assert_legible(ax, monkeypatch)
    expected = stars_of(pairs.table.query("reject")["pvalue"])
    assert sorted(text.get_text() for text in ax.texts) == sorted(expected) != []


@pytest.mark.parametrize("kind", ["box", "profile"])
def test_forty_rows_keep_their_stars_when_names_give_way(kind, monkeypatch):
    res = benchmark(40)
    pairs = res.pairwise(control=res.params.idxmin())
    ax = pairs.plot(kind, column())
    assert_legible(ax, monkeypatch)
    assert "1 name in 2 is shown" in words(ax.yaxis.label)
    expected = stars_of(pairs.table.query("reject")["pvalue"])
    assert sorted(text.get_text() for text in ax.texts) == sorted(expected) != []


def test_a_large_matrix_keeps_its_stars():
    pairs = rising(41, 8, 0.2).blocks.fit(FORMULA, method="asymptotic").pairwise()
    (stars,) = drawn(pairs.plot("matrix"), "stars")
    found = pairs.table.query("reject")[["group1", "group2"]].to_numpy().tolist()
    assert sorted(stars.get_xydata().tolist()) == sorted(found + [pair[::-1] for pair in found])
    assert found


@pytest.mark.slow
@pytest.mark.parametrize("width", [3.4, 4, 4.6])
def test_letters_are_stacked_before_they_run_together(width, monkeypatch):
    res = fit("dried_egg")
    ax = res.plot("effects", plt.subplots(figsize=(width, 3))[1])
    assert_legible(ax, monkeypatch)
    letters = res.pairwise().letters()[[name.get_text() for name in ax.get_xticklabels()]]
    assert ["".join(text.get_text().split()) for text in ax.texts] == list(letters)
    boxes = np.array([text.get_window_extent().intervalx for text in ax.texts])
    half_an_em = ax.texts[0].get_fontsize() / 2 * ax.figure.dpi / 72
    assert (boxes[1:, 0] - boxes[:-1, 1]).min() >= half_an_em


def test_letters_that_do_not_help_are_left_to_the_table():
    ax = benchmark(40).plot()
    assert not ax.texts and "letters are left to the table" in words(ax.yaxis.label)


def test_a_profile_has_medians_and_quartiles_at_the_values_of_the_factor():
    frame, res = rats()
    ax = res.plot(kind="profile")
    for line, bars in zip(drawn(ax, "estimate"), ax.collections, strict=True):
        weights = frame[frame["diet"] == line.get_label()].groupby("day")["weight"]
        assert list(line.get_xdata()) == DAYS and line.get_linestyle() != "None"
        np.testing.assert_allclose(line.get_ydata(), weights.median())
        ends = np.array(bars.get_segments())[:, :, 1]
        np.testing.assert_allclose(ends, weights.quantile([0.25, 0.75]).unstack())
    with pytest.raises(ValueError, match="kind='profile'"):
        res.plot("profile")


@pytest.mark.parametrize("control", [None, "chow"])
def test_a_profile_has_each_star_at_its_time_beside_the_symbols_of_its_lines(control, monkeypatch):
    pairs = rats()[1].pairwise("diet", by="day", control=control)
    ax = pairs.plot("profile", column())
    assert "Holm" in assert_legible(ax, monkeypatch)
    diets = {line.get_marker(): line.get_label() for line in drawn(ax, "estimate")}
    found = set()
    for text in ax.texts:
        day, y = text.get_position()
        keys = [key for key in drawn(ax, "key") if key.get_ydata()[0] == y]
        found.add((day, frozenset(diets[key.get_marker()] for key in keys), text.get_text()))
    table = pairs.table.query("reject")
    lines = table[["group1"] if control else ["group1", "group2"]].to_numpy()
    expected = zip(table["day"], map(frozenset, lines), stars_of(table["pvalue"]), strict=True)
    assert found == set(expected) != set()


def test_time_runs_along_a_profile_also_when_times_are_compared(monkeypatch):
    pairs = growth().pairwise("age", by="sex", control=8)
    ax = pairs.plot("profile", column())
    assert_legible(ax, monkeypatch)
    assert words(ax.xaxis.label).startswith("age (against 8")
    ages = sorted(text.get_position()[0] for text in ax.texts)
    assert ages == sorted(pairs.table.query("reject")["group1"]) != []


@pytest.mark.parametrize("ascending", [True, False])
def test_a_dose_response_keeps_its_units_and_gets_the_brackets_of_its_pairs(ascending, monkeypatch):
    frame = pd.DataFrame({"dose": np.repeat([0, 1, 3, 10, 30], 10)})
    frame["y"] = np.random.default_rng(0).normal(np.log1p(frame["dose"]), 0.7)
    res = frame.blocks.fit("y ~ dose", ascending=ascending, method="asymptotic")
    pairs = res.pairwise()
    ax = res.plot("profile", column(), comparisons=pairs)
    assert_legible(ax, monkeypatch)
    medians = frame.groupby("dose")["y"].median().reset_index()
    np.testing.assert_allclose(drawn(ax, "estimate")[0].get_xydata(), medians)
    spans = sorted(np.round(line.get_xdata()).tolist() for line in drawn(ax, "bracket"))
    assert spans == pairs.table.query("reject")[["group1", "group2"]].to_numpy().tolist() != []


@pytest.mark.parametrize("step", [0, 0.02, 0.08])
def test_a_diagram_spans_close_ranks_and_tells_them_apart(step, monkeypatch):
    res = rising(12, 150, step).blocks.fit(FORMULA, method="asymptotic")
    ax = res.pairwise().plot(ax=column())
    assert_legible(ax, monkeypatch)
    assert np.ptp(res.mean_ranks) > 0.55 * np.ptp(ax.get_xlim())
    assert len(ax.get_xticks()) > 1 and np.ptp(np.diff(ax.get_xticks())) < 1e-9
    numbers = {words(text).split()[-1] for text in ax.texts if "CD" not in text.get_text()}
    assert len(numbers) == res.mean_ranks.round(10).nunique()


def test_a_diagram_of_tied_treatments(monkeypatch):
    res = long(np.array([[1, 2, 3], [2, 3, 1], [3, 1, 2]])).blocks.fit(FORMULA, method="asymptotic")
    assert "off the axis" in assert_legible(res.pairwise().plot(), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("layout", [None, "constrained"])
def test_separate_panels_have_one_order_and_one_size_of_type(layout, monkeypatch):
    axes = plt.subplots(1, 5, figsize=(7, 3), layout=layout)[1]
    for ax, res in zip(axes, attributes().values(), strict=True):
        res.pairwise().plot("box", ax)
    assert "…" not in assert_legible(axes[0], monkeypatch)
    assert all(list(map(words, ax.get_xticklabels())) == PRODUCTS for ax in axes)
    texts = [t for ax in axes for t in (*ax.get_xticklabels(), *ax.texts, ax.xaxis.label)]
    assert len({text.get_fontsize() for text in texts}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ranks", "box"])
def test_panels_that_share_their_axes_show_all_their_data_under_the_right_names(kind):
    fits = [attributes()[name] for name in "be"]
    axes = plt.subplots(1, 2, figsize=(14, 3), sharex=True, sharey=True)[1]
    for ax, res in zip(axes, fits, strict=True):
        res.plot(kind, ax)
    for ax, res in zip(axes, fits, strict=True):
        names, (bottom, top) = list(map(words, ax.get_xticklabels())), ax.get_ylim()
        lines = drawn(ax, "median" if kind == "box" else "estimate")
        found = np.hstack([line.get_ydata()[: 1 if kind == "box" else None] for line in lines])
        expected = res.describe()["median"] if kind == "box" else res.mean_ranks
        np.testing.assert_allclose(found, expected[names])
        values = np.hstack([line.get_ydata() for line in ax.lines])
        assert bottom < np.nanmin(values) and np.nanmax(values) < top


def panel_of(label, res):
    data = res._fit.data
    return Panel(label, data, data.layout.treatment, data.treatments, res.pairwise().letters())


def test_box_panels_keep_a_place_for_a_treatment_that_a_result_lacks(monkeypatch):
    fits = {r"$\x$": benchmark(5), "second": benchmark(6)}
    panels = [panel_of(label, res) for label, res in fits.items()]
    axes = box_panels(panels, "letters: Nemenyi")
    assert "…" not in assert_legible(axes[0], monkeypatch)
    names = list(map(words, axes[0].get_yticklabels()))
    assert len({text.get_fontsize() for ax in axes for text in ax.get_yticklabels()}) == 1
    for ax, (label, res) in zip(axes, fits.items(), strict=True):
        assert ax.get_title() == label and list(map(words, ax.get_yticklabels())) == names
        medians = {
            names[round(y.mean())]: x[0] for x, y in (m.get_data() for m in drawn(ax, "median"))
        }
        assert pd.Series(medians).dropna().to_dict() == pytest.approx(
            dict(res.describe()["median"])
        )
        letters = {names[round(text.xy[1])]: text.get_text() for text in ax.texts}
        assert letters == dict(res.pairwise().letters())
    with pytest.raises(ValueError, match="each of the 2 results, not 1"):
        box_panels(panels, "", column())


@pytest.mark.parametrize("log", [False, True])
def test_a_forest_shows_open_ends_and_keeps_empty_rows(log, monkeypatch):
    table = np.array(
        [[1, 2, 3, np.nan], [0.5, 0 if log else -np.inf, 2, np.nan], [2, 4, np.inf, np.nan]]
    )
    rows = pd.MultiIndex.from_product([[4, 12], ["men", r"$\x$"]])
    texts = ["p = .900", "p = .200", "p < .001", ""]
    ax = forest(table, rows, 1, "Ratio", column(), texts=texts, log=log)
    assert_legible(ax, monkeypatch)
    assert list(map(words, ax.get_yticklabels())) == [f"{a}, {b}" for a, b in rows]
    assert [text.get_text() for text in ax.texts] == texts[:3]
    np.testing.assert_array_equal(drawn(ax, "estimate")[0].get_xdata(), table[0])
    bars = [bar[:, 0].tolist() for bar in ax.collections[0].get_segments()[:3]]
    assert bars == [[0.5, 2], [2, 4], [2, 3]]
    left, right = ax.get_xlim()
    arrows = [line.get_xydata().tolist() for line in drawn(ax, "open")]
    assert arrows == [[[2, 1], [left, 1]], [[3, 2], [right, 2]]]


def test_means_that_cannot_be_estimated_are_counted_and_get_no_row():
    # Two checks on diagonals fix the average of the rows and columns, but not each one's effect.
    frame = pd.MultiIndex.from_product([range(6)] * 2, names=["row", "col"]).to_frame(False)
    diagonal = (frame["row"] + frame["col"]) % 6
    frame["variety"] = diagonal.map({0: "A", 3: "B"}).fillna(
        "new " + frame.index.to_series().astype(str)
    )
    frame["y"] = np.random.default_rng(0).normal(size=36)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pnp.DesignWarning)
        anova = frame.blocks.np_anova("y ~ variety | row + col", method="asymptotic")
        ax, pairs = anova.plot(term="variety"), anova.pairwise("variety")
        others = pairs.plot("diagram"), pairs.plot("ranks")
    assert sorted(map(words, ax.get_xticklabels())) == ["A", "B"] and len(ax.texts) == 2
    assert all("24 not estimable" in words(one.xaxis.label) for one in (ax, *others))
    checks = pairs.table.query("group1 == 'A' and group2 == 'B'")["std_err"].item()
    assert pairs.table["std_err"].max() > 1.1 * checks  # of two means that are left out
    shown = words(ax.yaxis.label).split("SE of a difference: ")[1].rstrip(")")
    assert float(shown) == pytest.approx(checks, rel=0.05)
