"""Expected values: R's PMCMRplus and coin, SciPy, statsmodels, and brute force by the Oracle."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import pdnonpar as pnp
from tests.support import (
    FORMULA,
    KINDS,
    Oracle,
    all_printed,
    design,
    fit,
    formula,
    load,
    long,
    printed,
    tail,
)


@pytest.mark.parametrize(
    "options, pvalues",
    [
        ({"method": "asymptotic"}, "0.576847 0.033242 0.290905"),
        ({"method": "exact"}, "0.628169 0.038621 0.332578"),
        ({"method": "asymptotic", "control": "round_out"}, "0.5020 0.0235"),
        (
            {"procedure": "dunn", "method": "asymptotic", "p_adjust": "bonferroni"},
            "0.951932 0.037258 0.400843",
        ),
        ({"procedure": "conover", "p_adjust": None}, "0.291915 0.011369 0.117563"),
        ({"procedure": "wilcoxon", "p_adjust": None}, "0.449249 0.047134 0.005264"),
    ],
)
def test_first_base(options, pvalues):
    assert list(fit("first_base").pairwise(**options).table["pvalue"]) == all_printed(pvalues)


def test_other_reference_values():
    res = fit("first_base")
    limit = res.nemenyi(method="asymptotic")
    assert list(limit.table["statistic"]) == all_printed("1 2.5 1.5")
    columns = "group1 group2 diff statistic pvalue pvalue_unadjusted reject method"
    assert list(limit.table) == columns.split()
    assert limit.critical_rank_sum == printed("14.0622") and res.nemenyi().critical_rank_sum == 15
    assert limit.critical_difference == pytest.approx(limit.critical_rank_sum / 18)
    corn = fit("corn", method="asymptotic").pairwise("dunn").matrix()
    found = [corn.loc[1, 4], corn.loc[3, 2], corn.loc[3, 4]]
    assert found == all_printed("0.002087 0.014115 8.638e-06")
    letters = fit("word_processors").pairwise("conover", p_adjust=None).letters()
    assert letters.to_dict() == {"A": "c", "B": "a", "C": "c", "D": "b", "E": "d"}


@pytest.mark.parametrize(
    "name, figures",
    [
        ("made_replicated", "0.360176 0.984011"),
        ("made_gaps", "-1.569513 0.396145"),
        ("made_unequal", "-1.289349 0.401163"),
        ("made_tied_bib", "-1.682316 0.444911"),
    ],
)
def test_nemenyi_in_other_layouts(name, figures):
    row = fit(name, method="asymptotic").nemenyi().table.iloc[1]
    assert [row.group1, row.group2, row.statistic, row.pvalue] == ["A", "C", *all_printed(figures)]


def test_mack_skillings_range_comparison():
    # Sums of cell-mean ranks differ by at least q sqrt(t (N + b) / 12) (Mack and Skillings).
    res = design("replicated", 0, copies=3).blocks.fit(FORMULA, method="asymptotic")
    expected = stats.studentized_range.isf(0.05, 3, np.inf) * np.sqrt(3 * (36 + 6) / 12)
    assert res.nemenyi().critical_rank_sum / 2 == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_exact_against_brute_force(kind, levels):
    frame = design(kind, 5, levels)
    res, oracle = frame.blocks.fit(formula(kind), method="exact"), Oracle(frame, kind)
    sums = oracle.everything()
    others = np.delete(np.arange(oracle.t), 1)
    cases = [(None, "two-sided", abs), (1, "two-sided", abs), (1, "less", np.negative)]
    for control, alternative, turn in cases:
        pairs = None if control is None else (others, np.ones_like(others))
        z, observed = turn(oracle.z(sums, pairs)), turn(oracle.z(oracle.T, pairs))
        table = res.pairwise(control=control, alternative=alternative).table
        np.testing.assert_allclose(table["pvalue"], tail(z.max(axis=1)[:, None], observed))
        np.testing.assert_allclose(table["pvalue_unadjusted"], tail(z, observed))
        differences = oracle.effects[table["group1"]] - oracle.effects[table["group2"]]
        np.testing.assert_allclose(table["diff"], differences, atol=1e-10)
        dunn = res.pairwise("dunn", control, alternative=alternative).table
        np.testing.assert_allclose(
            dunn["pvalue"], multipletests(tail(z, observed), method="holm")[1]
        )


@pytest.mark.slow
def test_dunn_stays_exact_pair_by_pair_when_the_joint_law_is_large():
    res = fit("corn")
    exact = res.pairwise("dunn", p_adjust=None, method="exact").table
    drawn = res.pairwise("dunn", p_adjust=None, method="permutation", rng=0).table
    assert set(exact["method"]) == {"exact"}
    assert (abs(exact["pvalue"] - drawn["pvalue"]) < 4 * drawn["pvalue_se"]).all()


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("name", ["corn", "made_gaps", "vanilla"])
def test_many_to_one_against_scipy(name, alternative):
    res = fit(name, method="asymptotic")
    options = {"control": res.params.index[0], "alternative": alternative}
    table = res.pairwise(**options).table
    assert table.equals(res.pairwise(**options).table)
    assert set(table["group2"]) == {options["control"]}
    contrasts = np.eye(res.df + 1)[1:] - np.eye(res.df + 1)[0]
    covariance = contrasts @ res.cov_params().to_numpy() @ contrasts.T
    errors = np.sqrt(covariance.diagonal())
    law = stats.multivariate_normal(cov=covariance / np.outer(errors, errors), seed=0)
    for z, pvalue in zip(table["statistic"][:3], table["pvalue"], strict=False):
        low, high = (-abs(z), abs(z)) if alternative == "two-sided" else (-12, z)
        inside = law.cdf(np.full(res.df, high), lower_limit=np.full(res.df, low))
        assert pvalue == pytest.approx(1 - inside, abs=7e-5)


def test_wilcoxon_against_scipy():
    matrix = np.random.default_rng(2).normal(size=(12, 3))
    for text, test in (FORMULA, stats.wilcoxon), ("y ~ treatment", stats.mannwhitneyu):
        res = long(matrix).blocks.fit(text)
        table = res.pairwise("wilcoxon", p_adjust=None, alternative="greater").table
        for row in table.itertuples():
            x, y = matrix[:, row.group1], matrix[:, row.group2]
            assert row.pvalue == pytest.approx(
                test(x, y, alternative="greater", method="exact").pvalue
            )
            walsh = np.add.outer(x - y, x - y)[np.triu_indices(12)] / 2
            sums = walsh if test is stats.wilcoxon else np.subtract.outer(x, y)
            assert row.diff == pytest.approx(np.median(sums))


def test_treatments_that_never_meet():
    frame = long(np.random.default_rng(0).normal(size=(12, 3)))
    res = frame[frame["treatment"] != 2 * (frame["block"] % 2)].blocks.fit(FORMULA)
    assert res.pairwise().table["pvalue"].notna().all()
    assert "error control holds only" in " ".join(str(res.pairwise().summary()).split())
    found = res.pairwise("wilcoxon", p_adjust="bonferroni")
    assert list(found.table["note"]) == ["", "no block holds both", ""]
    expected = np.minimum(2 * found.table["pvalue_unadjusted"], 1)
    np.testing.assert_allclose(found.table["pvalue"], expected)
    assert "no block holds both" in str(found.summary())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_letters_bars_and_critical_difference_agree_with_reject(seed):
    rng = np.random.default_rng(seed)
    t = rng.integers(3, 9)
    matrix = rng.normal(size=(14, t)) * rng.uniform(0.1, 2, t) + rng.normal(size=t)
    frame = long(matrix.round(1)).sample(frac=[1, 0.75][seed % 2], random_state=seed)
    procedure = ["nemenyi", "dunn", "conover", "wilcoxon"][seed // 3]
    given = {"method": "asymptotic"} if seed % 3 else {"method": "permutation", "rng": 0}
    res = frame.blocks.fit(FORMULA, **given)
    adjustment = {} if procedure == "nemenyi" else {"p_adjust": "bonferroni"}
    found = res.pairwise(procedure, alpha=0.2, **adjustment)
    letters, ax = found.letters(), found.plot()
    positions = res.params + (len(res.params) + 1) / 2
    bars = [line for line in ax.lines if line.get_gid() == "bar"]
    assert len({bar.get_ydata()[0] for bar in bars}) == len(bars)
    for row in found.table.itertuples():
        assert row.reject != bool(set(letters[row.group1]) & set(letters[row.group2]))
        ends = positions[[row.group1, row.group2]]
        if positions.round(9).is_unique:
            joined = any(all(np.isclose(bar.get_xdata(), x).any() for x in ends) for bar in bars)
            assert row.reject != joined
        if found.critical_difference is not None:
            assert row.reject == (abs(row.diff) >= found.critical_difference - 1e-9)
    drawn = any(line.get_gid() == "critical" for line in ax.lines)
    assert drawn == (found.critical_difference is not None)


def test_everything_differs_in_sixty_treatments():
    matrix = np.arange(60) + 0.4 * np.random.default_rng(0).normal(size=(40, 60))
    found = long(matrix).blocks.fit(FORMULA).pairwise("conover")
    assert found.table["reject"].all() and (found.table["pvalue"] > 0).all()
    assert found.letters().is_unique and list(found.letters()[:2]) == ["1", "2"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["complete", "incomplete", "unbalanced"])
def test_family_wise_error_of_exact_nemenyi(kind):
    rng, frame, n, alpha = np.random.default_rng(0), design(kind, 0), 250, 0.2
    rejected = 0
    for _ in range(n):
        frame["y"] = rng.integers(6, size=len(frame)) + frame["block"]
        rejected += frame.blocks.fit(FORMULA).nemenyi(alpha, method="exact").table["reject"].any()
    assert alpha / 4 < rejected / n <= alpha + 2.5 * np.sqrt(alpha * (1 - alpha) / n)


def test_a_design_too_small_to_reject():
    found = long([[1, 2, 3], [1, 3, 2]]).blocks.fit(FORMULA).nemenyi()
    assert found.critical_difference == np.inf and "too small" in str(found)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: fit("lemonade").pairwise("tukey"), "nemenyi"),
        (lambda: fit("lemonade").pairwise(control="Z"), "'A', 'B'"),
        (lambda: fit("lemonade").pairwise(alpha=5), "alpha"),
        (lambda: fit("lemonade").pairwise("dunn", p_adjust="nope"), "multipletests"),
        (lambda: fit("lemonade").pairwise(alternative="less"), "control="),
        (lambda: fit("lemonade").pairwise(control="A").letters(), "all pairs"),
        (lambda: fit("made_replicated").pairwise("wilcoxon"), "aggregate"),
        (lambda: long([[1, 2, 3]] * 4).blocks.fit(FORMULA).pairwise("conover"), "Q = N - b"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_one_sided_comparisons_without_a_declared_order_warn():
    frame = load("heart_rates").astype({"condition": str})
    res = frame.blocks.fit("rate ~ condition | rat")
    with pytest.warns(pnp.DesignWarning, match="'alone' minus 'together'"):
        table = res.pairwise(alternative="less").table
    assert table["pvalue"][0] == printed("0.054688")
    mirrored = res.pairwise(control="alone", alternative="greater").table
    pd.testing.assert_series_equal(mirrored["pvalue"], table["pvalue"])
