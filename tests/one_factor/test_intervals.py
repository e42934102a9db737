"""Intervals and tables of a fit, against their definitions, the jackknife and NumPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, KINDS, design, fit, formula, load, long


def test_complete_blocks_have_the_scatter_of_their_ranks_plus_one_blocks_share():
    res, table = fit("first_base"), load("first_base").pivot(index="player", columns="method")
    ranks = table.rank(axis=1).to_numpy()
    expected = np.cov(ranks.T) / 18 + res.cov_params().to_numpy() / 18
    np.testing.assert_allclose(res.cov_params("robust"), expected, atol=1e-12)
    np.testing.assert_allclose(res.bse, np.sqrt(expected.diagonal()))
    ends = stats.t.interval(0.9, 17, ranks.mean(axis=0) - 2, np.sqrt(expected.diagonal()))
    np.testing.assert_allclose(res.conf_int(0.1), np.transpose(ends))
    assert list(res.conf_int()) == ["lower", "upper"]
    w = np.array([1, 0, -1])
    ends = stats.t.interval(0.95, 17, ranks.mean(axis=0) @ w, np.sqrt(w @ expected @ w))
    assert res.contrast(w).conf_int() == pytest.approx(ends)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_standard_errors_agree_with_the_jackknife(kind):
    frame = design(kind, 0, 6, copies=20).assign(y=lambda d: d["y"] + d["treatment"])
    by_rows = kind in ("one-way", "replicated")
    if kind == "replicated":  # two centres, whose observations are the units
        frame["block"] %= 2
    unit = frame.index if by_rows else frame["block"]

    def effects(rows):
        scale = len(frame) / len(rows) if by_rows else 1
        return rows.blocks.fit(formula(kind), method="asymptotic").params * scale

    left_out = pd.DataFrame([effects(frame[unit != i]) for i in unit.unique()])
    if by_rows:  # the sizes of the cells are fixed
        cell = (3 * frame["block"] + frame["treatment"]).to_numpy()
        left_out -= left_out.groupby(cell).transform("mean")
    expected = left_out.std(ddof=0) * np.sqrt(len(left_out) - 1)
    res = frame.blocks.fit(formula(kind), method="asymptotic")
    np.testing.assert_allclose(res.bse, expected, rtol=0.08)
    np.testing.assert_allclose(res.bse**2, np.diag(res.cov_params("robust")))


@pytest.mark.parametrize("blocks", [3, 6, 2000])
def test_perfect_agreement_leaves_intervals_a_width_within_the_range(blocks):
    res = long(np.tile(np.arange(4), (blocks, 1))).blocks.fit(FORMULA)
    ends, (low, high) = res.conf_int(), res.effect_size_conf_int()
    assert (ends["lower"] < ends["upper"]).all() and ends.abs().max(axis=None) == pytest.approx(1.5)
    assert 0 <= low < high == 1


@pytest.mark.parametrize("seed", range(12))
def test_intervals_hold_their_estimates(seed):
    kind = KINDS[seed % 6]
    res = design(kind, seed, [None, 3][seed // 6], 2).blocks.fit(formula(kind), method="asymptotic")
    wide, narrow = res.conf_int(0.01), res.conf_int(0.2)
    ends = [wide["lower"], narrow["lower"], res.params, narrow["upper"], wide["upper"]]
    assert (np.diff(ends, axis=0) >= -1e-12).all()
    low, high = res.effect_size_conf_int()
    assert 0 <= low <= res.effect_size <= high <= 1
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(res)).conf_int(0.01), wide)


@pytest.mark.parametrize("ascending", [True, False])
def test_describe_gives_the_response_as_recorded(ascending):
    res = fit("first_base", ascending=ascending)
    table = res.describe()
    assert " ".join(table) == "n median q1 q3 mean_rank param lower upper letters"
    assert table.loc["round_out", ["q1", "median", "q3"]].tolist() == pytest.approx(
        [5.4125, 5.475, 5.65]
    )
    assert table["letters"].tolist() == (["b", "ab", "a"] if ascending else ["a", "ab", "b"])
    loose = res.pairwise("conover", alpha=0.2, p_adjust=None)
    assert res.describe(comparisons=loose)["letters"].equals(loose.letters())
    with pytest.raises(pnp.DesignError, match="other data"):
        res.describe(comparisons=fit("lemonade").pairwise())


def test_quartiles_of_words_are_words():
    words = pd.Categorical.from_codes([0, 0, 1, 2, 1, 2, 2, 2], ["bad", "fair", "good"], True)
    table = pd.DataFrame({"y": words, "g": [1] * 4 + [2] * 4}).blocks.fit("y ~ g").describe()
    assert table[["q1", "median", "q3"]].to_numpy().tolist() == [
        ["bad", "bad", "fair"],
        ["fair", "good", "good"],
    ]


def test_rank_biserial_correlations():
    res = load("teaching").blocks.rank_sum_test("score ~ method")
    low, high = res.effect_size_conf_int()
    assert res.effect_size == pytest.approx(2 * 85 / 110 - 1) and 0 < low < 0.5 < high < 1
    assert res.z == pytest.approx(stats.norm.isf(0.0378 / 2), abs=1e-3)
    signed = load("tyres").blocks.signed_rank_test("miles ~ 1", 30000)
    assert signed.effect_size == pytest.approx((37.5 - 98.5) / 136)
    assert load("monkeys").blocks.sign_test("weight ~ 1", 8.41).effect_size == pytest.approx(9 / 15)
