"""Layouts and model options. Expected values: counted by hand, pandas and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, KINDS, design, fit, formula, load, long

CALLS = ["kruskal", "friedman", "durbin", "mack_skillings", "skillings_mack", "fit"]


@pytest.mark.parametrize(
    "name, expected",
    [
        ("lemonade", ("complete", 5, 10, 5, 10, 10, 0, 0)),
        ("tied_conditions", ("complete", 3, 12, 3, 12, 12, 0, 10)),
        ("vanilla", ("balanced-incomplete", 6, 15, 4, 10, 6, 30, 0)),
        ("dried_egg", ("balanced-incomplete", 10, 15, 4, 6, 2, 90, 0)),
        ("corn", ("one-way", 4, 1, 34, None, 1, 0, 1)),
    ],
)
def test_description(name, expected):
    names = (
        "kind n_treatments n_blocks block_size replicates concurrence n_empty_cells n_tied_blocks"
    )
    found = fit(name).design
    assert tuple(getattr(found, name) for name in names.split()) == expected


def test_equal_k_and_r_without_equal_lambda_is_not_balanced():
    frame = pd.DataFrame({"block": np.repeat(range(4), 2), "treatment": [0, 1, 1, 2, 2, 3, 3, 0]})
    found = frame.blocks.design("treatment | block")
    assert (found.kind, found.block_size, found.replicates) == ("incomplete", 2, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_named_tests_insist_and_point_to_the_right_call(kind):
    frame, right = design(kind, 0), CALLS[KINDS.index(kind)]
    assert getattr(frame.blocks, right)(formula(kind)).design.kind == kind
    for wrong in set(CALLS[:-1]) - {right}:
        with pytest.raises(pnp.DesignError, match=f"df.blocks.{right}"):
            getattr(frame.blocks, wrong)(formula(kind))


def test_a_named_test_says_which_cells_are_off():
    frame, text = load("lemonade"), "rank ~ product | judge"
    with pytest.raises(pnp.DesignError, match="1 missing cell: 'C' in judge 2"):
        frame.drop(index=7).blocks.friedman(text)
    with pytest.raises(pnp.DesignError, match="1 repeated cell: 'C' in judge 2"):
        pd.concat([frame, frame.loc[[7]]]).blocks.friedman(text)


def test_missing_values_and_single_blocks():
    matrix = np.random.default_rng(0).normal(size=(8, 3))
    frame = long(matrix)
    frame.loc[[0, 3, 4], "y"] = np.nan
    res = frame.blocks.fit(FORMULA)
    assert (res.nobs, res.design.n_single_blocks, res.design.n_dropped_rows) == (20, 1, 4)
    assert "one observation, and none remained where block was 1" in " ".join(str(res).split())
    whole = frame.blocks.friedman(FORMULA, missing="drop_blocks")
    assert whole.statistic == pytest.approx(stats.friedmanchisquare(*matrix[2:].T).statistic)
    with pytest.raises(pnp.DesignError, match="first in row 0"):
        frame.blocks.fit(FORMULA, missing="raise")


@pytest.mark.parametrize("how", ["mean", "median"])
def test_aggregate(how):
    frame = design("unbalanced", 0, copies=3)
    cells = frame.groupby(["block", "treatment"])["y"]
    expected = cells.agg(how).to_frame().blocks.fit(FORMULA)
    pd.testing.assert_frame_equal(frame.blocks.fit(FORMULA, aggregate=how).tests, expected.tests)
    ranks = cells.transform(how).groupby(frame["block"]).rank("dense")
    assert list(frame.blocks.rank(FORMULA, aggregate=how)) == list(ranks)


def test_derived_values_tie_as_decimals_do():
    frame = pd.DataFrame({"block": 0, "treatment": [0, 0, 1, 1, 2], "y": [0.1, 0.2, 0.3, 0.0, 1]})
    assert list(frame.blocks.fit(FORMULA, aggregate="mean").rank_sums) == [1.5, 1.5, 3]
    frame = pd.DataFrame({"g": [0, 1, 1], "after": [0.525, 0.05, 1], "before": [0.5, 0.025, 0]})
    assert list(frame.blocks.rank("I(after - before) ~ g")) == [1.5, 1.5, 3]


def test_tie_tolerance_subset_and_rank():
    frame = long([[0.70, 0.71, 0.9], [0.5, 0.3, 0.31], [1, 2, np.nan]])
    ranks = frame.blocks.rank(FORMULA, tie_tolerance=0.01, ascending=False)
    np.testing.assert_array_equal(ranks, [2.5, 2.5, 1, 1, 2.5, 2.5, 2, 1, np.nan])
    for subset in frame["block"] == 1, [3, 4, 5]:
        assert list(frame.blocks.fit(FORMULA, subset=subset).rank_sums) == [3, 1, 2]
        assert frame.blocks.rank(FORMULA, subset=subset).count() == 3


def test_groupby_gives_tidy_rows():
    frame = load("lemonade").assign(half=lambda d: d["judge"] > 5)
    rows = frame.groupby("half")[["rank", "product", "judge"]].apply(
        lambda part: part.blocks.fit("rank ~ product | judge").to_frame()
    )
    matrix = frame["rank"].to_numpy().reshape(2, 5, 5)
    assert list(rows["statistic"]) == pytest.approx(
        [stats.friedmanchisquare(*m.T)[0] for m in matrix]
    )
    assert "blocks" not in rows.columns


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda f: f.iloc[:0], {}, "no rows"),
        (lambda f: f.assign(y=np.nan), {}, "missing in all"),
        (lambda f: f.assign(treatment="A"), {}, "only one treatment"),
        (lambda f: f.assign(y="good"), {}, "is text"),
        (lambda f: f.assign(treatment=f["block"] % 2), {}, "between-subjects"),
        (lambda f: f.assign(block=range(12)), {}, "single observation"),
        (lambda f: f, {"levels": [0, 1]}, "omits 2"),
        (lambda f: f, {"levels": [0, 1, 2, 3]}, "names 3"),
        (lambda f: f, {"missing": "none"}, "drop_blocks"),
        (lambda f: f, {"tie_tolerance": -1}, "tie_tolerance"),
        (lambda f: f, {"n_resamples": 0}, "n_resamples"),
        (lambda f: f, {"rng": "seed"}, "Generator"),
        (lambda f: f, {"ranking": "quade", "tie_correction": False}, "tie_correction=True"),
        (lambda f: f.assign(y=np.inf), {"ranking": "aligned"}, "infinite"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(ValueError, match=message):
        change(design("complete", 0)).blocks.fit(FORMULA, **options)


@pytest.mark.parametrize("kind", ["complete", "incomplete"])
def test_a_frame_entered_twice(kind):
    frame = design(kind, 0, copies=2)
    twice = pd.concat([frame, frame]).assign(other=np.arange(2 * len(frame)))
    with pytest.warns(pnp.DesignWarning, match="drop_duplicates"):
        twice.blocks.fit(FORMULA)
    for names in ["y", "other"], ["other", "y"]:
        notes = twice.blocks.fit_many(names, "treatment | block").set_index("response")["note"]
        assert "drop_duplicates" in notes["y"] and notes["other"] == ""
