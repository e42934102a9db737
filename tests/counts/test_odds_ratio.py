"""The odds ratio against R's mantelhaen.test, statsmodels, and SciPy's exact limits."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

import pdnonpar as pnp
from tests.counts.test_cmh import cells
from tests.engine.test_intervals import check
from tests.support import FORMULA, all_printed, load


def result(counts):
    return cells(counts).blocks.cmh(FORMULA, freq_weights="n", method="asymptotic")


def pairs(no_no, no_yes, yes_no, yes_yes, method="asymptotic", **options):
    kinds = [[[1, 0], [1, 0]], [[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, 1], [0, 1]]]
    frame = cells(np.repeat(kinds, [no_no, no_yes, yes_no, yes_yes], axis=0)).query("n > 0")
    return frame.drop(columns="n").blocks.cmh(FORMULA, method=method, **options)


def test_reference_values_by_the_advice_of_the_error():
    frame = load("made_counts")
    with pytest.raises(pnp.DesignError, match=r"subset=.*I\(y > 2\)"):
        frame.blocks.cmh(FORMULA, freq_weights="n", method="asymptotic").odds_ratio()
    given = {"subset": frame["treatment"] != "C", "freq_weights": "n", "method": "asymptotic"}
    res = frame.blocks.cmh("I(y > 2) ~ treatment | block", **given)
    found = res.odds_ratio()
    assert list(found.index) == ["odds_ratio", "lower", "upper", "homogeneity_pvalue"]
    assert found.tolist() == all_printed("0.355932 0.105059 1.205876 0.385808")
    assert "0.3559" in str(res) and "A over B" in str(res)


@pytest.mark.parametrize("seed", range(5))
def test_statsmodels_without_the_blocks_that_say_nothing(seed):
    counts = np.random.default_rng(seed).integers(1, 30, (4, 2, 2))
    table = StratifiedTable(list(counts[:, :, ::-1]))
    expected = [table.oddsratio_pooled, *table.oddsratio_pooled_confint(0.1)]
    if table.test_null_odds().pvalue <= 0.1 and expected[0] > 1:  # the test has the last word
        expected[1] = max(expected[1], 1)
    found = result([*counts, [[5, 0], [7, 0]], [[0, 0], [3, 4]]]).odds_ratio(0.1)
    np.testing.assert_allclose(found, [*expected, table.test_equal_odds().pvalue])


def test_homogeneity_at_an_odds_ratio_of_one_is_the_sum_of_pearsons_statistics():
    counts = [[[20, 10], [10, 20]], [[10, 20], [20, 10]]]
    statistic = 2 * stats.chi2_contingency(counts[0], correction=False).statistic
    found = result(counts).odds_ratio()
    assert found.iloc[[0, 3]].tolist() == pytest.approx([1, stats.chi2.sf(statistic, 1)])


@pytest.mark.parametrize("counts", [[[5, 0], [2, 7]], [[0, 900], [300, 400]], [[1, 0], [0, 1]]])
def test_an_empty_cell_gives_the_exact_limit(counts):
    exact, res = stats.contingency.odds_ratio(np.array(counts)[:, ::-1]), result([counts])
    expected = exact.statistic, *exact.confidence_interval(), np.nan
    np.testing.assert_allclose(res.odds_ratio(), expected, rtol=1e-6)
    assert "exact one" in str(res)


def test_matched_pairs():
    half_width = stats.norm.isf(0.025) * np.sqrt(1 / 4 + 1 / 10)
    expected = 0.4 * np.exp([0, -half_width, half_width, np.nan])
    np.testing.assert_allclose(pairs(40, 10, 4, 20).odds_ratio(), expected)
    share = stats.binomtest(0, 8).proportion_ci().high
    np.testing.assert_allclose(pairs(4, 8, 0, 2).odds_ratio(), [0, 0, share / (1 - share), np.nan])
    concordant = pairs(4, 0, 0, 2)
    assert "odds" not in str(concordant)
    with pytest.raises(pnp.DesignError, match="say nothing"):
        concordant.odds_ratio()


@pytest.mark.parametrize("method", ["auto", "exact", "permutation", "asymptotic"])
def test_the_interval_agrees_with_the_test_and_nests(method):
    rng, verdicts = np.random.default_rng(0), []
    tables = [
        rng.poisson([[5, 1.5], [2, 4]], (1 + i % 3, 2, 2)) + np.eye(2, dtype=int) for i in range(12)
    ]
    given = {"method": method} | ({"rng": 0} if method == "permutation" else {})
    results = [pairs(*counts, **given) for counts in [(40, 10, 3, 20), (5, 1, 7, 3), (1, 0, 5, 1)]]
    for counts in tables:
        results.append(cells(counts).blocks.cmh(FORMULA, freq_weights="n", **given))
    for res in results:
        pvalue = res.table.loc["general association", "pvalue"]
        verdicts += check(lambda alpha, res=res: res.odds_ratio(alpha).iloc[1:3], pvalue, 1.0)
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize(
    "counts", [[[[7, 2], [3, 8]]], [[[9, 0], [3, 5]]], [[[4, 1], [2, 6]], [[3, 3], [1, 9]]]]
)
def test_an_exact_interval_holds_the_odds_ratios_that_the_conditional_test_keeps(counts):
    """By tilting SciPy's hypergeometric law, on a grid."""
    ratios, kept, tables = np.geomspace(1e-3, 1e2, 700), [], np.array(counts)[:, :, ::-1]
    outcomes = np.arange(tables.sum() + 1)
    laws = [stats.hypergeom.pmf(outcomes, x.sum(), x[0].sum(), x[:, 0].sum()) for x in tables]
    null = reduce(np.convolve, laws)[: len(outcomes)]
    for ratio in ratios:
        chances = null * ratio**outcomes / (null @ ratio**outcomes)
        mean = chances @ outcomes
        kept.append(chances[abs(outcomes - mean) >= abs(tables[:, 0, 0].sum() - mean)].sum() > 0.05)
    found = cells(counts).blocks.cmh(FORMULA, freq_weights="n", method="exact").odds_ratio()
    expected = ratios[kept][[0, -1]]
    assert [max(found["lower"], 1e-3), found["upper"]] == pytest.approx(expected, rel=0.02)


def test_small_blocks_get_a_caution_on_homogeneity():
    counts = np.array([[[2, 1], [1, 2]], [[1, 2], [1, 2]], [[3, 0], [1, 2]]])
    assert "unreliable" in str(result(counts))
    assert "unreliable" not in str(result(10 * counts))
    assert "unreliable" in str(result(np.tile(3 * counts + 1, (10, 1, 1))))  # 8% errors


@pytest.mark.parametrize("no_yes, yes_no", [(1, 9), (20, 2), (2, 2)])
def test_matched_pairs_that_nearly_all_go_one_way_get_the_exact_interval(no_yes, yes_no):
    res = pairs(5, no_yes, yes_no, 3)
    shares = np.array(stats.binomtest(yes_no, no_yes + yes_no).proportion_ci())
    np.testing.assert_allclose(res.odds_ratio()[["lower", "upper"]], shares / (1 - shares))
    assert "exact one" in " ".join(str(res).split())
