"""The Brunner-Munzel test against SciPy, and against its definition in plain loops."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import all_printed, load

SIDES = "two-sided", "greater", "less"


def trial(sizes, seed=0, points=None, shift=0.5):
    """``sizes`` has the units of the groups 0, 1, ... in each stratum."""
    rng, sizes = np.random.default_rng(seed), np.array(sizes)
    site, group = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes.shape[1])
    x, z, noise = rng.normal(size=(3, len(site)))
    y = x + noise - shift * group
    y = y if points is None else np.clip(np.rint(y), 0, points - 1)
    return pd.DataFrame({"y": y, "g": group, "site": site, "x": x, "z": np.rint(z)})


def by_definition(values, first, site):
    """The estimate, its standard error and df. The columns of values are y and the covariates."""

    def below(a, b):
        return ((a[:, None] > b) + (a[:, None] == b) / 2).mean(axis=1)

    strata = [(values[(site == s) & first], values[(site == s) & ~first]) for s in set(site)]
    scores = [(below(own, a) + below(own, b)) / 2 for a, b in strata for own in (a, b)]
    scores = np.vstack([cell - cell.mean(axis=0) for cell in scores])
    slopes = np.linalg.lstsq(scores[:, 1:], scores[:, 0], rcond=None)[0]
    weights = np.array([len(a) * len(b) / (len(a) + len(b) + 1) for a, b in strata])
    estimate = variance = spread = 0
    for weight, (a, b) in zip(weights / weights.sum(), strata, strict=True):
        placed = [0.5 + (x - 0.5) @ np.r_[1, -slopes] for x in (below(a, b), below(b, a))]
        estimate += weight * placed[0].mean()
        if min(len(a), len(b)) == 1:
            variance += (weight * (placed[0].mean() - 0.5)) ** 2
            continue
        for x in placed:
            part = weight**2 * x.var(ddof=1) / len(x)
            variance, spread = variance + part, spread + part**2 / (len(x) - 1)
    r, k = len(values) - 2 * len(strata), len(slopes)
    factor = r / (r - k) * (1 + k / (r - k - 1))
    df = variance**2 / spread * (r - k) / r if spread else np.inf
    return np.clip(estimate, 0, 1), np.sqrt(factor * variance), df


def test_reference_values():
    frame = load("teaching")
    res = frame.blocks.brunner_munzel_test("score ~ method", method="asymptotic")
    found = [res.estimate, res.std_err, res.statistic, res.df, res.pvalue, res.win_odds]
    assert found == all_printed("0.772727 0.105008 2.597211 18.930990 0.017724 3.4000")
    assert list(res.conf_int()) == all_printed("0.54026 0.93197")
    assert "Use method='permutation'" in " ".join(str(res).split())
    assert str(pickle.loads(pickle.dumps(res))) == str(res)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("points", [None, 4])
def test_large_groups_equal_scipy(side, points):
    frame = trial([[20, 33]], 1, points, shift=-1)
    res = frame.blocks.brunner_munzel_test("y ~ g", side)
    expected = stats.brunnermunzel(*(part["y"] for _, part in frame.groupby("g")), side)
    assert (-res.statistic, res.pvalue) == pytest.approx(tuple(expected))
    assert res.method == "asymptotic"


@pytest.mark.parametrize("covariates", [[], ["x"], ["x", "z"]])
@pytest.mark.parametrize("points", [None, 3])
def test_strata_and_covariates_by_definition(covariates, points):
    frame = trial([[9, 12], [1, 5], [14, 3], [1, 1]], 2, points).sample(frac=1, random_state=0)
    res = frame.blocks.brunner_munzel_test("y ~ g | site", covariates=covariates or None)
    values = frame[["y", *covariates]].to_numpy()
    expected = by_definition(values, frame["g"].to_numpy() == 0, frame["site"].to_numpy())
    assert (res.estimate, res.std_err, res.df) == pytest.approx(expected)


@pytest.mark.parametrize(
    "sizes, points, covariates",
    [([[4, 5]], None, []), ([[6, 4]], 3, []), ([[3, 3], [1, 3]], 3, []), ([[4, 5]], 4, ["x"])],
)
def test_the_permutation_law_against_enumeration(sizes, points, covariates):
    frame = trial(sizes, 3, points)
    values, site = frame[["y", *covariates]].to_numpy(), frame["site"].to_numpy()
    each = (itertools.combinations(np.flatnonzero(site == s), m) for s, (m, _) in enumerate(sizes))
    every = (np.isin(frame.index, np.hstack(rows)) for rows in itertools.product(*each))
    estimate, error, _ = np.transpose([by_definition(values, first, site) for first in every])
    t = (estimate - 0.5) / np.maximum(error, 1e-9)  # the first is the observed one
    for side, turned in zip(SIDES, [abs(t), t, -t], strict=True):
        expected, arguments = np.mean(turned >= turned[0] - 1e-6), ("y ~ g | site", side)
        res = frame.blocks.brunner_munzel_test(*arguments, covariates=covariates or None)
        assert (res.pvalue, res.method) == (pytest.approx(expected), "exact")
        drawn = frame.blocks.brunner_munzel_test(
            *arguments, covariates=covariates or None, method="permutation", rng=0
        )
        assert drawn.pvalue == pytest.approx(expected, abs=0.02)


def test_the_default_method():
    def method(frame):
        return frame.blocks.brunner_munzel_test("y ~ g").method

    assert [method(trial([[n, n]])) for n in (5, 14, 15)] == ["exact", "permutation", "asymptotic"]
    rare = pd.DataFrame({"y": [1, 0, 0, 0], "g": [0, 0, 1, 1], "n": [4, 1996, 1000, 1000]})
    res = rare.blocks.brunner_munzel_test("y ~ g", freq_weights="n")
    assert res.pvalue == pytest.approx(stats.fisher_exact([[4, 1996], [0, 2000]]).pvalue)
    with pytest.raises(pnp.ExactLimitError, match="permutation"):
        trial([[30, 30]]).blocks.brunner_munzel_test("y ~ g", method="exact")


@pytest.mark.parametrize("method", ["auto", "asymptotic", "permutation"])
def test_groups_that_do_not_overlap_get_the_exact_tail(method):
    frame, chance = trial([[16, 20]], shift=50), 1 / math.comb(36, 16)
    found = [frame.blocks.brunner_munzel_test("y ~ g", side, method=method) for side in SIDES]
    assert [res.pvalue for res in found] == pytest.approx([2 * chance, chance, 1], rel=1e-9, abs=0)
    assert (found[0].statistic, found[0].win_odds, found[0].method) == (np.inf, np.inf, "exact")
    assert 0.75 < found[0].conf_int()[0] < 1 and "nan" not in str(found[0]) + found[0].report()
    tied = frame.assign(y=frame["g"]).blocks.brunner_munzel_test("y ~ g", method=method)
    assert tied.pvalue == pytest.approx(
        chance, rel=1e-9, abs=0
    )  # the other way round, they would overlap


def test_one_overlap_is_no_more_significant_than_none():
    frame = pd.DataFrame({"y": [*range(14), 15, 14, *range(16, 30)], "g": [0] * 15 + [1] * 15})
    assert frame.blocks.brunner_munzel_test("y ~ g").pvalue > 1.99 / math.comb(30, 15)


def test_strata_that_point_opposite_ways_show_nothing():
    frame = trial([[3, 3], [3, 4]], shift=50)
    frame["y"] *= 1 - 2 * frame["site"]
    assert frame.blocks.brunner_munzel_test("y ~ g | site").pvalue > 0.1


def test_one_sided_intervals():
    frame = trial([[30, 30]])
    lower, upper = frame.blocks.brunner_munzel_test("y ~ g").conf_int(0.1)
    assert frame.blocks.brunner_munzel_test("y ~ g", "greater").conf_int() == (lower, 1)
    assert frame.blocks.brunner_munzel_test("y ~ g", "less").conf_int() == (0, upper)


def test_the_adjusted_estimate_is_that_of_factorial():
    frame = trial([[12, 25]])
    res = frame.blocks.brunner_munzel_test("y ~ g", covariates=["x", "z"])
    effects = frame.blocks.factorial("y ~ g", covariates=["x", "z"]).describe()["effect"]
    assert res.estimate - 0.5 == pytest.approx(effects.iloc[0] - effects.iloc[1])
    again = frame.assign(w=-frame["x"]).blocks.brunner_munzel_test("y ~ g", covariates=list("xzw"))
    assert (again.estimate, again.std_err) == pytest.approx((res.estimate, res.std_err))


def test_what_is_said_of_the_data():
    with pytest.warns(pnp.DesignWarning, match="confounding"):
        trial([[30, 30]]).eval("x = x + 3 * g").blocks.brunner_munzel_test("y ~ g", covariates="x")
    with pytest.warns(pnp.DesignWarning, match="constant"):
        assert trial([[20, 20]]).assign(y=1).blocks.brunner_munzel_test("y ~ g").pvalue == 1
    frame = trial([[20, 20], [4, 0]])
    res = frame.blocks.brunner_munzel_test("y ~ g | site")
    assert res.nobs == 40 and "leaves out 4 units" in res.report()
    assert res.pvalue == frame[:40].blocks.brunner_munzel_test("y ~ g").pvalue
    assert "more variable" in trial([[4, 10]]).blocks.brunner_munzel_test("y ~ g").report()
    assert "more variable" not in trial([[5, 5]]).blocks.brunner_munzel_test("y ~ g").report()


@pytest.mark.parametrize(
    "sizes, formula, covariates, advice",
    [
        ([[1, 9]], "y ~ g", None, "df.blocks.fit"),
        ([[5, 5, 5]], "y ~ g", None, "df.blocks.fit"),
        ([[1, 1]] * 12, "y ~ g | site", "x", "df.blocks.fit"),
    ],
)
def test_refusals_point_to_a_fit_that_works(sizes, formula, covariates, advice):
    frame = trial(sizes)
    with pytest.raises(pnp.DesignError, match=advice):
        frame.blocks.brunner_munzel_test(formula, covariates=covariates)
    assert frame.blocks.fit(formula, covariates=covariates).nobs == len(frame)


def test_subjects_that_hold_one_group_are_no_strata():
    frame = trial([[3, 0], [0, 3]] * 4)
    with pytest.raises(pnp.DesignError, match="average them"):
        frame.blocks.brunner_munzel_test("y ~ g | site")
    means = frame.groupby(["site", "g"], as_index=False)["y"].mean()
    assert means.blocks.brunner_munzel_test("y ~ g").nobs == 8


@pytest.mark.parametrize("covariates", [None, "x"])
@pytest.mark.parametrize("sizes", [[[5, 6, 5]], [[9, 8, 12], [8, 1, 7], [0, 9, 4]]])
def test_each_pair_has_its_own_test(sizes, covariates):
    frame, formula = trial(sizes, 4), "y ~ g | site" if len(sizes) > 1 else "y ~ g"
    fit = frame.blocks.fit(formula, covariates=covariates)
    pairs = fit.pairwise("brunner-munzel", p_adjust="bonferroni")
    for row in pairs.table.itertuples():
        both = frame["g"].isin([row.group1, row.group2])
        res = frame.blocks.brunner_munzel_test(formula, subset=both, covariates=covariates)
        expected = res.estimate - 0.5, res.statistic, res.df, min(3 * res.pvalue, 1)
        assert (row.diff, row.statistic, row.df, row.pvalue) == pytest.approx(expected)
        if not row.reject:
            ends = pairs.conf_int().loc[row.Index, ["lower", "upper"]].to_numpy(float)
            np.testing.assert_allclose(ends + 0.5, res.conf_int(0.05 / 3))
    assert "Brunner" in pickle.loads(pickle.dumps(pairs)).report()


def test_pairs_that_cannot_be_tested():
    table = trial([[6, 1, 6]]).blocks.fit("y ~ g").pairwise("brunner-munzel").table
    assert table["pvalue"].isna().tolist() == [True, False, True]
    fit = load("first_base").blocks.fit("seconds ~ method | player")
    with pytest.raises(pnp.DesignError, match="'wilcoxon'"):
        fit.pairwise("brunner-munzel")
    assert fit.pairwise("wilcoxon").table["pvalue"].notna().all()


def test_rare_events_in_lopsided_groups():
    frame = pd.DataFrame({"y": [1, 0, 1, 0], "g": [0, 0, 1, 1], "n": [2, 98, 140, 1860]})
    res = frame.blocks.brunner_munzel_test("y ~ g", "less", freq_weights="n")
    assert res.pvalue == pytest.approx(stats.hypergeom.cdf(2, 2100, 142, 100))
    frame["n"] = 5, 10, 1, 59
    res = frame.blocks.brunner_munzel_test("y ~ g", freq_weights="n")
    assert res.pvalue > 0.05 and "df.blocks.fit has more power" in " ".join(str(res).split())
    assert frame.blocks.fit("y ~ g", freq_weights="n").pvalue < 0.001


def test_blanks_are_ranked_but_no_unit_is_made_up():
    frame = trial([[20, 20], [4, 0]])
    frame.loc[:2, "y"] = np.nan
    res = frame.blocks.brunner_munzel_test("y ~ g | site", missing="lowest")
    assert res.pvalue == frame[:40].fillna(-99).blocks.brunner_munzel_test("y ~ g").pvalue


@pytest.mark.parametrize("procedure", ["brunner-munzel", "wilcoxon"])
def test_one_sided_pairs_question_an_alphabetical_order(procedure):
    frame = pd.DataFrame({"y": np.arange(24) * 7 % 24, "g": list("abc") * 8})
    res = frame.blocks.fit("y ~ g", method="asymptotic")
    with pytest.warns(pnp.DesignWarning, match="no declared order"):
        res.pairwise(procedure, alternative="greater")
