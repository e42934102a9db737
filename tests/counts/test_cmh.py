"""The CMH tests against R's coin and vcdExtra, statsmodels, SciPy and enumeration."""

import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats import contingency_tables as tables

import pdnonpar as pnp
from tests.output.test_figures import assert_legible
from tests.support import FORMULA, all_printed, design, load, long, tail

GENERAL = "general association"


def general(frame, formula=FORMULA, **options):
    row = frame.blocks.cmh(formula, **{"method": "asymptotic", **options}).table.loc[GENERAL]
    return row["statistic"], row["pvalue"]


def cells(counts):
    index = pd.MultiIndex.from_product(
        map(range, np.shape(counts)), names=["block", "treatment", "y"]
    )
    return pd.Series(np.ravel(counts), index, name="n").reset_index()


def test_reference_values():
    res = load("made_counts").blocks.cmh(FORMULA, freq_weights="n", method="asymptotic")
    assert res.table["statistic"].tolist() == all_printed("8.278517 3.021040 2.771707 17.907582")
    assert res.table["df"].tolist() == [6, 2, 1, 12]
    assert res.table["pvalue"].tolist()[:3] == all_printed("0.218400 0.220795 0.095944")
    assert res.counts.to_numpy().sum() == res.nobs == load("made_counts")["n"].sum()
    assert "χ²(6) = 8.28, asymptotic p = .218" in pickle.loads(pickle.dumps(res)).report()


@pytest.mark.parametrize("seed", range(3))
def test_special_cases(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 20, (5, 2, 2))
    expected = tables.StratifiedTable(list(counts)).test_null_odds()
    assert general(cells(counts), freq_weights="n") == pytest.approx(
        (expected.statistic, expected.pvalue)
    )
    binary, three = rng.integers(2, size=(30, 4)), rng.integers(3, size=(40, 2))
    for matrix, expected in [
        (binary[:, :2], tables.mcnemar(pd.crosstab(*binary.T[:2]), False, False)),
        (binary, tables.cochrans_q(binary)),
        (three, tables.SquareTable(pd.crosstab(*three.T), False).homogeneity()),
    ]:
        words = long(np.array(["no", "yes", "maybe"])[matrix])
        assert general(words) == pytest.approx((expected.statistic, expected.pvalue))
        assert list(words.blocks.cmh(FORMULA).table.index) == [GENERAL]


@pytest.mark.parametrize("counts", [[[3, 9, 4], [8, 2, 0]], [[1, 6 * 10**8, 2], [4, 5 * 10**8, 0]]])
def test_one_table_is_pearsons(counts):
    res = cells([counts]).blocks.cmh("y ~ treatment", freq_weights="n", method="asymptotic")
    expected = stats.chi2_contingency(counts).statistic * (1 - 1 / np.sum(counts))
    assert res.table.loc[GENERAL, ["statistic", "df"]].tolist() == [pytest.approx(expected), 2]
    assert "below five" in str(res)


def by_definition(blocks, t=3, c=3):
    """The four statistics from each block's treatments and categories."""
    total, v, partial = np.zeros(t * c), np.zeros((t * c, t * c)), 0.0
    for treatments, y in blocks:
        left, right = np.eye(t)[treatments], np.eye(c)[y]
        left, right = left - left.mean(axis=0), right - right.mean(axis=0)
        own, sums = np.kron(left.T @ left, right.T @ right) / (len(y) - 1), (left.T @ right).ravel()
        total, v, partial = (
            total + sums,
            v + own,
            partial + sums @ np.linalg.pinv(own, 1e-10) @ sums,
        )
    sides = (
        np.eye(t * c),
        np.kron(np.eye(t), np.arange(c)),
        np.kron(np.arange(t), np.arange(c))[None],
    )
    return [*(a @ total @ np.linalg.pinv(a @ v @ a.T, 1e-10) @ a @ total for a in sides), partial]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_thin_strata_against_enumeration(seed):
    frame = design("unbalanced", seed, 3)
    blocks = [(g["treatment"].to_numpy(), g["y"].to_numpy(int)) for _, g in frame.groupby("block")]
    each = ([(np.array(o), y) for o in set(itertools.permutations(own))] for own, y in blocks)
    observed = by_definition(blocks)
    expected = tail(
        np.array(list(map(by_definition, itertools.product(*each)))), np.array(observed)
    )
    table = frame.blocks.cmh(FORMULA, method="exact").table
    np.testing.assert_allclose(table[["statistic", "pvalue"]].T, [observed, expected])
    drawn = frame.blocks.cmh(FORMULA, method="permutation", rng=0).table
    np.testing.assert_allclose(drawn["pvalue"], expected, atol=0.02)


@pytest.mark.parametrize("n", [10**4, 10**5, 10**8])
def test_rare_events_are_exact_at_any_total(n):
    counts = [[3, n - 3], [12, n - 12]]
    blocks, expected = cells([counts]).blocks, stats.fisher_exact(counts).pvalue
    table = blocks.cmh("y ~ treatment", freq_weights="n").table
    assert table["pvalue"].tolist() == pytest.approx([expected] * len(table))
    for call in (blocks.fit, blocks.rank_sum_test) if n < 10**8 else ():
        found = call("y ~ treatment", freq_weights="n", method="exact")
        assert found.pvalue == pytest.approx(expected)


def test_rare_events_in_strata_and_in_three_arms():
    n, laws = 6000, [stats.hypergeom(12000, m, 6000).pmf(np.arange(m + 1)) for m in (5, 9)]
    frame = cells([[[1, n - 1], [4, n - 4]], [[2, n - 2], [7, n - 7]]])
    found = frame.blocks.cmh(FORMULA, freq_weights="n", method="exact").table.loc[GENERAL]
    assert found["pvalue"] == pytest.approx(2 * np.convolve(*laws)[:4].sum())
    law = stats.multivariate_hypergeom([n] * 3, 9)
    splits = [(a, b, 9 - a - b) for a in range(10) for b in range(10 - a)]
    expected = sum(law.pmf(split) for split in splits if np.var(split) >= np.var([0, 2, 7]) - 1e-9)
    frame = cells([[[m, n - m] for m in (0, 2, 7)]])
    found = frame.blocks.cmh("y ~ treatment", freq_weights="n", method="exact").table.loc[GENERAL]
    assert found["pvalue"] == pytest.approx(expected)


def test_large_counts_are_resampled_as_tables():
    counts = [[4, 10**6], [2, 4 * 10**6]]
    options = {"freq_weights": "n", "method": "permutation", "rng": 0}
    row = cells([counts]).blocks.cmh("y ~ treatment", **options).table.loc[GENERAL]
    assert row["pvalue"] == pytest.approx(stats.fisher_exact(counts).pvalue, abs=0.003)
    many = cells(np.random.default_rng(0).poisson(900, (3, 3, 4)))
    found = [
        many.blocks.cmh(FORMULA, freq_weights="n", method=m, rng=0).table
        for m in ("permutation", "auto")
    ]
    np.testing.assert_allclose(found[0]["pvalue"], found[1]["pvalue"], atol=0.02)


def test_an_empty_category_keeps_its_place_on_the_scale():
    frame = load("made_counts").query("y != 2")
    words = frame.assign(y=pd.Categorical.from_codes(frame["y"] - 1, list("wxyz"), True))
    options = {"freq_weights": "n", "method": "asymptotic"}
    expected = frame.blocks.cmh(FORMULA, response_scores="values", **options).table
    for scores in None, [1, 2, 3, 4], [1, 3, 4], {"w": 0, "y": 2, "z": 3}:
        found = words.blocks.cmh(FORMULA, response_scores=scores, **options).table
        pd.testing.assert_frame_equal(found, expected)
    plain = words.blocks.fit(FORMULA, ranking="none", **options)
    assert plain.statistic == pytest.approx(expected.loc["mean score", "statistic"])


def test_mistakes():
    for name, formula in ("corn", "yield ~ method"), ("first_base", "seconds ~ method | player"):
        with pytest.raises(pnp.DesignError, match="df.blocks.fit"):
            load(name).blocks.cmh(formula)
    for call in "cmh", "fit":
        with pytest.warns(pnp.DesignWarning, match="freq_weights="):
            getattr(cells(np.ones((2, 3, 4))).blocks, call)(FORMULA)
    with pytest.raises(pnp.DesignError, match="holds two treatments"):
        load("made_mixed").blocks.cmh("visit ~ arm | subject")


@pytest.mark.parametrize("ordered", [True, False])
def test_the_plot_stacks_shares(ordered, monkeypatch):
    frame = load("made_counts")
    words = ["dislike very much", "dislike", "like", "like very much"]
    frame["y"] = pd.Categorical.from_codes(frame["y"] - 1, words, ordered)
    res = frame.blocks.cmh(FORMULA, freq_weights="n", method="asymptotic")
    ax = res.plot(plt.subplots(figsize=(3.4, 2.8))[1])
    assert "like very much" in assert_legible(ax, monkeypatch)
    heights = np.reshape([bar.get_height() for bar in ax.patches], (4, 3)).T
    np.testing.assert_allclose(heights, 100 * res.counts.div(res.counts.sum(axis=1), axis=0))


def test_numbers_held_as_text_get_the_checks_of_numbers():
    frame = pd.DataFrame({"g": list("ab") * 12, "y": [f"{i},{i % 7}" for i in range(24)]})
    with pytest.raises(pnp.DesignError, match="df.blocks.fit"):
        frame.blocks.cmh("y ~ g")
    with pytest.warns(pnp.DesignWarning, match="na_values"):
        frame.assign(y=list("112233" * 4)[:-1] + ["-"]).blocks.cmh("y ~ g")
    assert frame.assign(y=["1", "2", "3+"] * 8).blocks.cmh("y ~ g").counts.shape == (2, 3)
