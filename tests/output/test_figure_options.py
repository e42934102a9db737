"""Figures for a paper. Expected values come from pandas, or from the result's own tables."""

import io
import itertools
import pickle
import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.output.test_figures import assert_legible
from tests.support import FORMULA, fit, load, long

QUESTION = "How satisfied are you with the quality of the service that you received last time?"
ANSWERS = ["very dissatisfied", "dissatisfied", "neutral", "satisfied", "very satisfied"]


def column(layout=None):
    return plt.subplots(figsize=(3.4, 3), layout=layout)[1]


def drawn(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def rising(t, b=14, step=0.8):
    matrix = np.random.default_rng(t).normal(size=(b, t)) + step * np.arange(t)
    return long(matrix)


@cache
def growth():
    return pnp.datasets.load("dental_growth").blocks.factorial("distance ~ sex * age | child")


def mice():
    index = pd.MultiIndex.from_product([range(24), [0, 4, 8]], names=["mouse", "week"])
    frame = index.to_frame(index=False)
    frame["diet"] = np.where(frame["mouse"] % 2, "chow", "fat")
    frame["sex"] = np.where(frame["mouse"] // 2 % 2, "male", "female")
    frame["y"] = np.random.default_rng(0).normal(frame["week"] / 4 + frame["mouse"] % 2)
    return frame


@cache
def three_factors():
    return mice().blocks.factorial("y ~ sex * diet * week | mouse")


def survey():
    rng = np.random.default_rng(0)
    answers = pd.Categorical.from_codes(rng.integers(0, 5, 60), ANSWERS, ordered=True)
    return pd.DataFrame({QUESTION: answers, "shop": np.repeat([r"$\x$", "_a", QUESTION], 20)})


FIGURES = {
    "ranks": lambda ax: fit("lemonade").plot(ax=ax),
    "null": lambda ax: fit("lemonade").plot("null", ax),
    "diagram": lambda ax: fit("first_base").pairwise().plot(ax=ax),
    "matrix": lambda ax: fit("first_base").pairwise().plot("matrix", ax),
    "rank intervals": lambda ax: fit("first_base").pairwise().plot("ranks", ax),
    "interaction": lambda ax: growth().plot(ax=ax),
    "grouped": lambda ax: growth().pairwise("sex", by="age").plot("box", ax),
    "panels": lambda ax: three_factors().plot(ax=ax),
    "boxes in panels": lambda ax: three_factors().plot(ax=ax, kind="box", connect=True),
    "survey": lambda ax: survey().blocks.fit(f"`{QUESTION}` ~ shop").plot("box", ax),
    "shares": lambda ax: survey().blocks.cmh(f"`{QUESTION}` ~ shop", method="asymptotic").plot(ax),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_text_fits_a_column_and_no_caption_is_a_title(name, monkeypatch):
    resized = FIGURES[name](None)
    resized.figure.set_size_inches(3.4, 3)
    for ax in resized, FIGURES[name](column()), FIGURES[name](column("tight")):
        assert_legible(ax, monkeypatch)
        assert " ".join(ax.get_title().split()) == ("sex = female" if "panels" in name else "")


@pytest.mark.slow
@pytest.mark.parametrize("own", [True, False])
@pytest.mark.parametrize("name", ["ranks", "grouped", "diagram", "matrix"])
def test_what_the_user_changes_stays_changed(name, own):
    ax = FIGURES[name](None if own else column())
    ax.set(xlim=(-1, 7), position=(0.3, 0.3, 0.5, 0.4))
    ax.set_xlabel("Mine", fontsize=15)
    ax.set_title("A title", fontsize=16)
    ax.set_xticks([0, 1], ["p", "q"], fontsize=13, rotation=30)
    legend = ax.legend(ax.spines.values(), ["one", "two", "three", "four"], loc="lower left")
    ax.figure.set_size_inches(5, 5)
    for options in {"dpi": 50}, {"format": "svg", "bbox_inches": "tight"}:
        ax.figure.savefig(io.BytesIO(), **options)
    texts = ax.xaxis.label, ax.title, *ax.get_xticklabels()
    found = [(text.get_text(), text.get_fontsize(), text.get_rotation()) for text in texts]
    assert found == [("Mine", 15, 0), ("A title", 16, 0), ("p", 13, 30), ("q", 13, 30)]
    assert ax.get_legend() is legend and ax.get_xlim() == (-1, 7)
    np.testing.assert_allclose(ax.get_position().bounds, (0.3, 0.3, 0.5, 0.4))


def test_sizes_that_the_user_set_beforehand_are_kept():
    ax = column()
    ax.tick_params(labelsize=6)
    ax.yaxis.label.set_fontsize(8)
    FIGURES["interaction"](ax)
    texts = ax.get_xticklabels()[0], ax.get_yticklabels()[0], ax.yaxis.label
    assert [text.get_fontsize() for text in texts] == [6, 6, 8]


def test_a_title_that_the_user_adds_has_room(monkeypatch):
    ax = FIGURES["grouped"](column())
    ax.set_title("Growth")
    assert "Growth" in assert_legible(ax, monkeypatch)


def test_rcparams_are_respected():
    settings = {"axes.labelsize": 14, "xtick.labelsize": 12, "legend.fontsize": 11}
    settings |= {"figure.figsize": (8, 5), "axes.prop_cycle": plt.cycler(color=["red", "green"])}
    with plt.rc_context(settings):
        before = dict(plt.rcParams)
        ax = FIGURES["interaction"](None)
        assert dict(plt.rcParams) == before
    texts = ax.xaxis.label, ax.get_xticklabels()[0], ax.get_legend().get_texts()[0]
    assert [text.get_fontsize() for text in texts] == [14, 12, 11]
    assert tuple(ax.figure.get_size_inches()) == (8, 5)
    assert [line.get_color() for line in ax.get_legend().legend_handles] == ["red", "green"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["grouped", "panels", "matrix"])
def test_neighbours_are_not_disturbed(name, monkeypatch):
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3))
    before = right.get_position().bounds
    assert FIGURES[name](left) is left
    assert_legible(left, monkeypatch)
    assert right.get_position().bounds == before and figure.get_layout_engine() is None
    pickle.loads(pickle.dumps(figure)).canvas.draw()


def test_an_axes_that_the_user_has_placed_stays_there():
    ax = FIGURES["grouped"](plt.figure().add_axes((0.2, 0.3, 0.5, 0.5)))
    np.testing.assert_allclose(ax.get_position().bounds, (0.2, 0.3, 0.5, 0.5))


def test_factorial_boxes_are_grouped_with_a_panel_for_the_third_factor():
    frame, ax = mice(), three_factors().plot(kind="box")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "4", "8"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["chow", "fat"]
    for panel, (sex, rows) in zip(ax.figure.axes, frame.groupby("sex"), strict=True):
        assert panel.get_title() == f"sex = {sex}"
        medians = sorted(drawn(panel, "median"), key=lambda line: line.get_xdata()[0])
        expected = rows.groupby(["week", "diet"])["y"].median()
        np.testing.assert_allclose([line.get_ydata()[0] for line in medians], expected)
        assert len({line.get_color() for line in drawn(panel, "points")}) == 2


def test_a_three_factor_interaction_plot_has_panels():
    res = three_factors()
    panels = res.plot("diet:sex:week").figure.axes
    assert [ax.get_title() for ax in panels] == ["diet = chow", "diet = fat"]
    ends = [np.array(bars.get_segments())[:, :, 1] for ax in panels for bars in ax.collections]
    np.testing.assert_allclose(np.vstack(ends), res.describe("diet:sex:week")[["lower", "upper"]])


@pytest.mark.slow
@pytest.mark.parametrize("term, by", [("diet", ["sex", "week"]), ("sex:diet", "week")])
def test_each_bracket_stands_over_its_own_pair(term, by):
    frame, pairs = mice(), three_factors().pairwise(term, by=by)
    factors = [*np.ravel(by), *term.split(":")]
    medians = frame.groupby(factors)["y"].median().round(9).to_numpy()
    medians = medians.reshape(-1, 2 ** len(term.split(":")))
    expected = [set(pair) for row in medians for pair in itertools.combinations(row, 2)]
    found = {}
    for ax in pairs.plot("box", plt.subplots(figsize=(9, 4))[1], pairs="all").figure.axes:
        x, y = np.transpose([line.get_xydata().mean(axis=0) for line in drawn(ax, "median")])
        for line, text in zip(drawn(ax, "bracket"), ax.texts, strict=True):
            under = {y[np.abs(x - end).argmin()].round(9) for end in line.get_xdata()}
            found[expected.index(under)] = float(text.get_text()[4:])
    shown = [found[row] for row in range(len(expected))]
    np.testing.assert_allclose(shown, pairs.table["pvalue"], atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("t, levels", [(2, 1), (3, 2), (4, 4), ("growth", 1)])
def test_brackets_share_levels_and_leave_the_data_half_the_height(t, levels, layout, monkeypatch):
    if t == "growth":
        pairs = growth().pairwise("sex", by="age")
    else:
        pairs = rising(t).blocks.fit(FORMULA, method="asymptotic").pairwise()
    ax = pairs.plot("box", column(layout))
    assert_legible(ax, monkeypatch)
    heights = [line.get_window_extent().y1 for line in drawn(ax, "bracket")]
    assert len(heights) == len(pairs.table) and len(set(heights)) == levels
    points = ax.transData.transform(np.vstack([line.get_xydata() for line in drawn(ax, "points")]))
    assert np.ptp(points[:, 1]) >= ax.figure.bbox.height / 2 and points[:, 1].max() < min(heights)
    assert min(text.get_fontsize() for text in ax.texts) >= 7


def test_pairs_and_stars_choose_the_brackets():
    pairs = fit("first_base").pairwise()

    def texts(**options):
        return sorted(text.get_text() for text in pairs.plot("box", **options).texts)

    assert texts(pairs="significant") == ["p = .039"]
    assert texts(pairs=[("wide_angle", "narrow_angle")]) == ["p = .333"]
    assert texts(pairs="all", stars=True) == ["*", "ns", "ns"]
    assert texts(pairs=[]) == []
    assert "*p ≤ .05" in pairs.plot("box", stars=True).get_xlabel()


@pytest.mark.slow
def test_mistaken_options_name_a_way_that_works():
    pairs = fit("first_base").pairwise(control="round_out")
    with pytest.raises(pnp.DesignError, match="'wide_angle'.*got 'wide'"):
        pairs.plot("box", pairs=[("round_out", "wide")])
    with pytest.raises(pnp.DesignError, match="not among these comparisons"):
        pairs.plot("box", pairs=[("narrow_angle", "wide_angle")])
    with pytest.raises(ValueError, match=r"as in \[\('round_out', 'narrow_angle'\)\]"):
        pairs.plot("box", pairs=("round_out", "wide_angle"))
    assert len(pairs.plot("box", pairs=[("round_out", "narrow_angle")]).texts) == 1
    with pytest.raises(ValueError, match="kind='box'"):
        pairs.plot(stars=True)
    with pytest.raises(ValueError, match="kind='box'"):
        growth().plot("box")
    with pytest.raises(pnp.DesignError, match="has none"):
        rising(3).blocks.fit("y ~ treatment", method="asymptotic").plot("box", connect=True)
    many = rising(12).blocks.fit(FORMULA, method="asymptotic").pairwise()
    with pytest.raises(pnp.DesignError, match="66 brackets.*taller"):
        many.plot("box", column(), pairs="all")
    assert len(many.plot("box", plt.subplots(figsize=(7, 9))[1], pairs="all").texts) == 66


def test_connect_joins_the_points_of_each_block_or_unit():
    frame = rising(3)
    res, wide = frame.blocks.fit(FORMULA), frame.pivot(index="block", columns="treatment")
    for ax in res.plot("box", connect=True), res.pairwise().plot("box", connect=True):
        np.testing.assert_allclose([line.get_ydata() for line in drawn(ax, "block")], wide)
    assert not drawn(res.plot("box"), "block")
    ax = three_factors().plot("diet:week", kind="box", connect=True)
    found = sorted(tuple(line.get_ydata()) for line in drawn(ax, "block"))
    np.testing.assert_allclose(found, sorted(mice()["y"].to_numpy().reshape(24, 3).tolist()))


@pytest.mark.parametrize("categories", ["ordered", "unordered", None])
def test_a_category_keeps_its_colour_when_a_neighbour_is_unused(categories):
    def colours(answers):
        frame = pd.DataFrame({"y": answers * 8, "g": list("ab") * 4 * len(answers)})
        frame["g"] = frame["g"].sort_values().to_numpy()
        if categories:
            frame["y"] = pd.Categorical(frame["y"], range(1, 6), categories == "ordered")
        bars = frame.blocks.cmh("y ~ g", method="asymptotic").plot().containers
        return {bar.get_label(): bar[0].get_facecolor() for bar in bars if bar[0].get_height()}

    full, partial = colours([1, 2, 3, 4, 5]), colours([2, 4] if categories else [1, 4, 5])
    assert partial.items() < full.items()


def test_with_gaps_the_diagram_reads_as_ranks_from_1_to_t():
    res = rising(5).drop([1, 7, 13, 20]).blocks.fit(FORMULA, method="asymptotic")
    ax = res.pairwise().plot()
    assert list(ax.get_xticks()) == [1, 2, 3, 4, 5]
    assert [line.get_xdata()[0] for line in ax.lines[:5]] == pytest.approx(sorted(res.params + 3))


def test_rank_intervals_are_drawn_from_first_to_last():
    pairs = rising(6).blocks.fit(FORMULA, ascending=False, method="asymptotic").pairwise()
    ax, expected = pairs.plot("ranks"), pairs.rank_intervals().sort_values("rank")
    assert [x.get_text() for x in ax.get_xticklabels()] == list(map(str, expected.index))
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_array_equal(ends, expected[["lower", "upper"]])
    assert "1 = largest" in ax.get_ylabel()


def test_names_print_without_their_formula():
    frame = mice().rename(columns={"y": "body mass"})
    res = frame.blocks.factorial(
        'Q("body mass") ~ C(sex) * C(diet) * C(week, levels=[8, 4, 0]) | mouse'
    )
    one = frame.blocks.fit(
        'Q("body mass") ~ C(week, levels=[8, 4, 0]) | mouse', method="asymptotic"
    )
    figures = [res.plot(), res.pairwise("diet", by="week").plot("box"), one.plot("box")]
    figures += [one.plot("counts"), one.pairwise().plot("matrix"), one.np_anova().plot()]
    for ax in figures:
        text = " ".join(text.get_text() for text in ax.figure.findobj(plt.Text))
        assert "week" in text and "C(" not in text and "Q(" not in text


@pytest.mark.slow
@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize("missing, fill", [("lowest", -1e9), ("highest", 1e9)])
def test_blanks_are_counted_and_keep_their_part_in_the_median(
    missing, fill, ascending, monkeypatch
):
    frame = rising(3, 9)
    frame.loc[[0, 3, 6, 1, 4, 7, 10, 13, 16], "y"] = np.nan
    res = frame.blocks.fit(FORMULA, missing=missing, ascending=ascending, method="asymptotic")
    medians = frame.fillna(fill).groupby("treatment")["y"].median()
    expected = medians.where(medians.abs() < 1e6)
    for ax in res.plot("box", column()), res.pairwise().plot("box"), res.plot("blocks", column()):
        text = " ".join(assert_legible(ax, monkeypatch).split())
        assert "3 blank" in text and "6 blank" in text and f"count as {missing}" in text
        found = [line.get_ydata() for line in drawn(ax, "median")]
        np.testing.assert_allclose(found[0] if len(found) == 1 else np.array(found)[:, 0], expected)
    points = np.hstack([line.get_ydata() for line in drawn(res.plot("box"), "points")])
    np.testing.assert_array_equal(np.sort(points), frame["y"].dropna().sort_values())


def test_long_names_wrap_in_summaries():
    frame = survey().assign(other=np.tile([f"{QUESTION} 1", f"{QUESTION} 2"], 30))
    counts = frame.blocks.cmh("other ~ shop", method="asymptotic").summary()
    for shown in counts, frame.blocks.design(f"`{QUESTION}` ~ other"):
        assert max(map(len, str(shown).splitlines())) <= 78


@cache
def oats(**options):
    frame, formula = pnp.datasets.load("oats"), "yield ~ variety * C(nitrogen) | block / variety"
    return frame, frame.blocks.np_anova(formula, method="asymptotic", **options)


@pytest.mark.parametrize("ascending", [True, False])
def test_the_means_of_an_anova_term(ascending, monkeypatch):
    frame, anova = oats(ascending=ascending)
    ax = anova.plot(column(), term="nitrogen")
    assert "Tukey" in assert_legible(ax, monkeypatch)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), frame.groupby("nitrogen")["yield"].mean())
    assert [text.get_text() for text in ax.texts] == list(anova.describe("nitrogen")["letters"])
    ax = anova.plot(term="variety:nitrogen")
    expected = frame.groupby(["variety", "nitrogen"], observed=True)["yield"].mean()
    for line in ax.lines:
        np.testing.assert_allclose(line.get_ydata(), expected[line.get_label()])
    assert len(ax.lines) == 3


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["diagram", "matrix", "box", "ranks"])
def test_comparisons_of_nested_means_show_only_the_cells_that_exist(kind, monkeypatch):
    frame = load("made_control")
    anova = frame.blocks.np_anova("y ~ product / variety | rep", method="asymptotic")
    text = assert_legible(anova.pairwise("variety", by="product").plot(kind, column()), monkeypatch)
    assert set(re.findall(r"\w+:v\d", text)) == set(frame["product"] + ":" + frame["variety"])


def test_verdicts_that_allow_for_a_covariate_say_so_over_unadjusted_boxes():
    frame = rising(3).assign(baseline=np.random.default_rng(1).normal(size=42))
    res = frame.blocks.fit("y ~ treatment", covariates="baseline", method="asymptotic")
    for ax in res.plot("box"), res.pairwise().plot("box"):
        assert "allowing for baseline" in " ".join(ax.get_xlabel().split())


def test_forty_names_are_all_shown_in_a_wide_low_figure(monkeypatch):
    frame = rising(40, 4, 0.02).assign(treatment=lambda f: "line " + f["treatment"].astype(str))
    ax = frame.blocks.fit(FORMULA, method="asymptotic").plot(ax=plt.subplots(figsize=(7, 3))[1])
    assert assert_legible(ax, monkeypatch).count("line") == 40


@pytest.mark.slow
@pytest.mark.parametrize("ascending", [True, False])
def test_dates_and_durations_are_drawn_as_such(ascending):
    days = np.arange(12.0)
    frame = pd.DataFrame({"arm": np.repeat(["old", "new"], 6), "stay": pd.to_timedelta(days, "D")})
    frame["left"] = pd.Timestamp("2021-03-01") + frame["stay"]
    for name, label, start in ("stay", "stay (days)", 0), ("left", "left", 18687):  # days from 1970
        formula = f"{name} ~ arm"
        res = frame.blocks.fit(formula, ascending=ascending)
        for ax in res.plot("box"), res.plot("blocks"):
            medians = [line.get_ydata() for line in ax.lines if line.get_gid() == "median"]
            assert ax.get_ylabel() == label and {*np.ravel(medians) - start} == {2.5, 8.5}
        ax = frame.blocks.np_anova(formula, ascending=ascending).plot(term="arm")
        assert sorted(ax.lines[0].get_ydata() - start) == pytest.approx([2.5, 8.5])
        assert "SE of a difference: 1.1 days" in " ".join(ax.get_ylabel().split())  # sqrt(7 / 6)
    assert all(tick.get_text().startswith("2021-03-") for tick in ax.get_yticklabels())
