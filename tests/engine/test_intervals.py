"""Every interval that has a test excludes "no effect" exactly when that test rejects, and nests.

The verdicts come from the results' own p-values, or for pairs from the two-sample calls.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from pdnonpar._engine.intervals import Evidence, SignedEffects
from tests.support import FORMULA, KINDS, all_printed, design, fit, formula, load

ALPHAS = 0.2, 0.05, 0.01
METHODS = "auto", "exact", "asymptotic"
SIDES = "two-sided", "greater", "less"

pytestmark = pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")


def check(interval, pvalues, null=0.0):
    """Also at an alpha equal to a p-value, and at one just below it. Returns the verdicts."""
    pvalues, inner, verdicts = np.ravel(pvalues), None, []
    edges = [pvalues[0], 0.999 * pvalues[0]] if 1e-6 < pvalues[0] < 0.4 else []
    for alpha in sorted([*ALPHAS, *edges], reverse=True):
        lower, upper = ends = np.array(interval(alpha), dtype=float).reshape(-1, 2).T
        rejects = pvalues <= alpha * (1 + 1e-12)
        assert ((lower > null) | (upper < null)).tolist() == rejects.tolist()
        assert (lower <= upper).all()
        if inner is not None:
            assert (lower <= inner[0] + 1e-9).all() and (upper >= inner[1] - 1e-9).all()
        inner, verdicts = ends, [*verdicts, *rejects]
    return verdicts


def shifted(kind, seed, copies=1):
    """With ties for odd seeds, an effect of a size that depends on the seed, and a covariate."""
    frame, rng = design(kind, seed, copies=copies), np.random.default_rng(seed + 100)
    frame["x"] = frame["y"] + rng.normal(size=len(frame))
    frame["y"] += rng.choice([-2, -0.8, 0.3, 1.2]) * frame["treatment"]
    return frame.round({"y": 0}) if seed % 2 else frame


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_rank_biserial_correlations_and_brunner_munzel(method):
    verdicts, given = [], {"method": method}
    for seed, side in itertools.product(range(4), SIDES):
        groups, pairs = (shifted(k, seed, 2).query("treatment < 2") for k in KINDS[:2])
        for res in (
            pairs.blocks.sign_test(FORMULA, alternative=side, **given),
            pairs.blocks.signed_rank_test(FORMULA, alternative=side, **given),
            groups.blocks.rank_sum_test("y ~ treatment", side, **given),
        ):
            verdicts += check(res.effect_size_conf_int, res.pvalue)
        for covariates in None, "x":
            res = groups.blocks.brunner_munzel_test(
                "y ~ treatment", side, covariates=covariates, **given
            )
            verdicts += check(res.conf_int, res.pvalue, 0.5)
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_effect_sizes_contrasts_and_params_of_a_fit(kind, method):
    for seed, covariates in (0, None), (1, None), (2, "x"), (3, "x"):
        frame = shifted(kind, seed)
        res = frame.blocks.fit(formula(kind), method=method, covariates=covariates, n_resamples=999)
        check(res.effect_size_conf_int, res.pvalue)
        if method == "asymptotic":
            check(res.conf_int, res.pvalues)
        if kind in ("one-way", "replicated"):  # elsewhere the blocks are the units
            for side in SIDES:
                found = res.contrast({0: 1, 2: -1}, side)
                check(found.conf_int, found.pvalue)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["one-way", "complete", "incomplete", "replicated"])
@pytest.mark.parametrize("seed", range(2))
def test_a_superiority_goes_with_the_test_of_its_pair(kind, method, seed):
    frame = shifted(kind, seed, 2).iloc[seed:]
    pairs = frame.blocks.fit(formula(kind), method=method).pairwise("dunn", method=method)
    for i, (u, v) in enumerate(pairs.table[["group1", "group2"]].to_numpy()[:2]):
        two = frame[frame["treatment"].isin([u, v])].blocks
        call = {"one-way": two.rank_sum_test, "replicated": two.fit}.get(kind, two.sign_test)
        own = call(formula(kind), method=method)

        def ends(alpha, i=i):
            return pairs.effect_sizes(alpha).loc[i, ["lower", "upper"]].to_numpy(float)

        check(ends, own.pvalue, 0.5)
        if kind != "replicated":
            assert 2 * ends(0.05) - 1 == pytest.approx(own.effect_size_conf_int())


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("seed", range(4))
def test_factorial_effects_pairs_and_contrasts(seed, side):
    frame = shifted("complete", seed, 1 + 3 * (seed > 1)).assign(arm=lambda d: d["block"] % 2)
    baseline = frame.assign(x=frame.groupby("block")["x"].transform("first"))
    res = baseline.blocks.factorial(
        "y ~ arm * treatment | block", covariates="x" if seed == 3 else None
    )
    check(res.conf_int, res.pvalues, 0.5)
    found = res.contrast([1, 0, -1], side, term="treatment")
    check(found.conf_int, found.pvalue)
    for family in "all", "each":
        pairs = res.pairwise(by="arm", p_adjust="bonferroni", alternative=side, family=family)
        check(pairs.conf_int, pairs.table["pvalue"])


@pytest.mark.parametrize("side", SIDES)
def test_pairs_by_brunner_munzel_and_pages_slope(side):
    res = shifted("one-way", 0, 2).blocks.fit("y ~ treatment")
    pairs = res.pairwise("brunner-munzel", p_adjust="sidak", alternative=side)
    check(pairs.conf_int, pairs.table["pvalue"])
    page = res.page({"greater": "increasing", "less": "decreasing"}.get(side, side))
    check(page._ends, page.pvalue)


def test_two_blocks_that_agree_have_an_effect_size_above_zero():
    """The exact p-value, 1/24, is smaller than any that the chi-square law can give."""
    frame = pd.DataFrame({"block": np.repeat([0, 1], 4), "treatment": [0, 1, 2, 3] * 2})
    res = frame.assign(y=frame["treatment"]).blocks.fit(FORMULA)
    assert res.pvalue == pytest.approx(1 / 24) and res.effect_size_conf_int()[0] > 0.001


def test_the_recipe_is_wilsons_interval_for_many_trials():
    share, n = 0.37, 10_000
    found = SignedEffects(share - 0.5, 0.5, share * (1 - share) / n, np.inf, n).interval(0.05)
    wilson = stats.binomtest(3700, n).proportion_ci(method="wilson")
    assert np.add(found, 0.5) == pytest.approx(wilson, abs=1e-7)


def test_the_near_end_solves_its_equation():
    e, v, df, n, p = 0.3, 0.01, 7.0, 9.0, 0.004
    t, z, z_p = stats.t.isf(0.025, df), stats.norm.isf(0.025), stats.norm.isf(p / 2)

    def excess(h):
        return t**2 * v * (1 - h / e) + (e * z / z_p) ** 2 * h / e + z**2 / n * h * (e - h) - h**2

    lower = SignedEffects(e, 0.5, v, df, n).interval(0.05, Evidence(p))[0]
    assert lower == pytest.approx(e - optimize.brentq(excess, 0, e))


def test_a_p_value_that_underflows_or_outruns_the_resamples_gives_way_to_z():
    effects = SignedEffects(0.3, 0.5, 1e-6, np.inf, 1e5)
    for test in Evidence(np.finfo(float).tiny, 300.0), Evidence(1e-3, 300.0, 0, 999):
        assert effects.interval(0.05, test)[0] == pytest.approx(0.3 - 1.96e-3, abs=2e-5)


def test_values_worked_out_from_the_formulas_of_the_manual():
    found = [
        fit(name, method="asymptotic").effect_size_conf_int() for name in ("first_base", "corn")
    ]
    assert np.ravel(found).tolist() == all_printed("0.00195 0.48471 0.47959 1")
    assert fit("lemonade").effect_size_conf_int()[0] == 0
    res = load("made_replicated").blocks.fit(FORMULA, method="asymptotic")
    contrast, weights = res.contrast({"B": 1, "A": -1}), np.array([-1, 1, 0, 0])
    variance = weights @ res.cov_params("robust") @ weights
    assert [variance, *contrast.conf_int()] == all_printed("2.3951 0.5970 7.0556")
    row = res.pairwise().effect_sizes().iloc[0]
    assert (1 - row[["superiority", "upper", "lower"]]).tolist() == all_printed(
        "0.8148 0.5178 0.9806"
    )
    assert row[["shift", "shift_lower", "shift_upper"]].tolist() == pytest.approx(
        [-1.4, -2.1, -0.3]
    )
