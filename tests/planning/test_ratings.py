"""Independent groups, discrete answers and correlation.

Expected values: `fit` on every possible experiment, closed forms, and simulations with SciPy.
"""

import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.stats import bernoulli, norm

import pdnonpar as pnp
from pdnonpar._analyses.planning.assumptions import Assumptions
from tests.validation.planning import compare

RATINGS = pd.DataFrame(
    [[0.1, 0.2, 0.4, 0.2, 0.1], [0.05, 0.1, 0.35, 0.3, 0.2]], ["old", "new"], range(1, 6)
)
GROUPS = {"paired": False, "rng": 0, "n_simulations": 20_000}


def planned(*arguments, **options):
    return pnp.power(*arguments, **{**GROUPS, **options}).iloc[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")
@pytest.mark.parametrize(
    "test, chances, n, allocation",
    [
        ("kruskal", [0.2, 0.7], 10, [1, 1]),
        ("jonckheere", [0.2, 0.7], 5, [2.1, 1]),
        ("kruskal", [0.1, 0.5, 0.9], 4, [1, 1, 1]),
    ],
)
def test_yes_or_no_against_fit_on_every_table(test, chances, n, allocation):
    sizes = np.ceil(n * np.array(allocation)).astype(int)
    tables = np.array(list(itertools.product(*map(range, sizes + 1))))
    rejected = []
    for yes in tables:
        answers = np.hstack([np.arange(size) < k for size, k in zip(sizes, yes, strict=True)])
        result = pnp.RankModel(answers * 1, np.repeat(range(len(sizes)), sizes)).fit()
        rejected.append((result if test == "kruskal" else result.jonckheere()).pvalue <= 0.05)
    power, size = (
        stats.binom.pmf(tables, sizes, p).prod(axis=1) @ rejected
        for p in (chances, np.average(chances, weights=sizes))
    )
    row = planned(list(map(bernoulli, chances)), n, tests=test, allocation=allocation)
    assert row["power"] == pytest.approx(power, abs=4 * row["se"]) and row["se"] < 0.005
    assert row["size"] == pytest.approx(size, abs=0.004) and np.isnan(row["critical_value"])


@pytest.mark.slow
def test_five_points_in_correlated_blocks_against_fit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pnp.DesignWarning)
        found, expected, _ = compare(0, "friedman", "five points", 3, 8, 0.5, 0.05)
    assert found == pytest.approx(expected, abs=0.02)


def test_five_points_against_scipys_rank_sum_test():
    frame = pnp.power(RATINGS, [30, 60], **GROUPS)
    assert list(frame["test"]) == ["kruskal", "kruskal"]
    assert list(frame["power"]) == pytest.approx([0.431, 0.719], abs=0.02)


@pytest.mark.parametrize("correlation", [-0.6, 0.7])
def test_correlated_pairs_are_a_sign_test(correlation):
    rising = norm.cdf(0.5 / np.sqrt(2 - 2 * correlation))
    expected = stats.binom.sf(14, 20, rising) + stats.binom.cdf(5, 20, rising)
    row = planned([norm(), norm(0.5)], 20, paired=True, correlation=correlation)
    assert row["power"] == pytest.approx(expected, abs=4 * row["se"])


def test_continuous_groups_against_scipys_exact_test():
    rng = np.random.default_rng(1)
    first, second = rng.normal(0, 1, (20_000, 6)), rng.normal(1, 1, (20_000, 9))
    u = (first[:, :, None] < second[:, None]).sum(axis=(1, 2))
    # The two-sided 5% point of U for 6 and 9 is 10, with a tail of 0.0248 on each side.
    row = planned([norm(), norm(1)], 6, allocation=[1, 1.5])
    assert row["power"] == pytest.approx(np.mean(np.abs(u - 27) >= 17), abs=0.015)
    assert row["size"] == pytest.approx(0.0496, abs=1e-4)
    assert row["critical_value"] == pytest.approx(17**2 / (6 * 9 * 16 / 12))


def test_jonckheere_for_pairs_is_pages_test():
    frame = pnp.power([norm(), norm(1)], 12, tests=["page", "jonckheere"], rng=0)
    assert frame["power"][1] == pytest.approx(frame["power"][0], abs=4 * frame["se"][1])
    assert frame["size"][1] == pytest.approx(frame["size"][0])


@pytest.mark.parametrize(
    "options, residual_df, noncentrality",
    [({"allocation": [2, 1, 1]}, 37, 7.5), ({"paired": True, "correlation": -0.3}, 18, 20 / 3.9)],
)
def test_the_f_test_against_its_noncentral_law(options, residual_df, noncentrality):
    row = planned([norm(), norm(), norm(1)], 10, tests="F", **options)
    critical = stats.f.isf(0.05, 2, residual_df)
    expected = 1 - special.ncfdtr(2, residual_df, noncentrality, critical)
    assert row["power"] == pytest.approx(expected, abs=4 * row["se"])


def test_every_way_to_give_the_categories_agrees():
    counts = (RATINGS * 20).round().astype(int)
    laws = [stats.rv_discrete(values=(range(5), row))(loc=0.1) for row in RATINGS.to_numpy()]
    forms = counts, counts.iloc[:, [2, 0, 4, 1, 3]], RATINGS.to_numpy(), RATINGS.T.to_dict("list")
    expected = planned(RATINGS, 100)["power"]
    for form in *forms, laws:  # the last digit of a probability can change the draws
        assert planned(form, 100)["power"] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_counts_without_an_upper_end():
    rng = np.random.default_rng(0)
    first, second = rng.poisson(30, (5000, 20)), rng.poisson(34, (5000, 20))
    expected = np.mean(stats.mannwhitneyu(first, second, axis=1).pvalue <= 0.05)
    row = planned([stats.poisson(30), stats.poisson(34)], 20)
    assert row["power"] == pytest.approx(expected, abs=0.025)


@pytest.mark.slow
def test_allocation_is_rounded_up_and_may_go_by_label():
    expected = planned(RATINGS, 1, allocation=[110, 50])["power"]
    for allocation in [2.2, 1], [2.19, 0.99], pd.Series({"new": 1, "old": 2.2}):
        found = planned(RATINGS, 50, allocation=allocation)["power"]
        assert found == pytest.approx(expected, abs=0.015)
    row = planned(RATINGS, 50, tests="F", allocation=[2.2, 1])  # in floats, 50 * 2.2 > 110
    assert row["critical_value"] == pytest.approx(stats.f.isf(0.05, 1, 158), rel=1e-9)


def test_blocks_needed_is_the_least_and_warns_of_a_dip():
    # Pairs that always differ make a sign test, whose power is a binomial tail.
    n = np.arange(1, 60)
    critical = stats.binom.isf(0.025, n, 0.5)
    curve = stats.binom.sf(critical, n, 0.75)
    laws = [pd.Series([0, 1, 0]), pd.Series([0.25, 0, 0.75])]
    with pytest.warns(pnp.DesignWarning, match="falls back"):
        found = pnp.blocks_needed(laws, 0.79, rng=0, n_simulations=20_000)
    assert found == n[curve >= 0.79][0]


@pytest.mark.slow
def test_blocks_needed_for_groups_reaches_the_power():
    n = pnp.blocks_needed(RATINGS, **GROUPS)
    before, at = pnp.power(RATINGS, [n - 1, n], **GROUPS)["power"]
    assert before < 0.8 <= at


@pytest.mark.slow
@pytest.mark.parametrize(
    "assumed, test",
    [
        (RATINGS[::-1], "jonckheere"),
        ([[0.1, 0.8, 0.1], [0.4, 0.2, 0.4]], "kruskal"),
        ([norm(), norm(0, 3)], "F"),
    ],
)
def test_an_effect_that_the_test_cannot_see(assumed, test):
    with pytest.raises(pnp.DesignError, match="cannot detect"):
        pnp.blocks_needed(assumed, test=test, max_blocks=8, **GROUPS)


@pytest.mark.slow
def test_a_small_effect_needs_more_units():
    laws = [bernoulli(0.5), bernoulli(0.53)]
    with pytest.raises(pnp.DesignError, match="Raise max_blocks"):
        pnp.blocks_needed(laws, max_blocks=8, **GROUPS)


@pytest.mark.parametrize("assumed", [RATINGS, [norm(), norm(5)]])
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("test", ["friedman", "jonckheere", "page"])
def test_too_few_units_to_reject(assumed, paired, test):
    with pytest.warns(pnp.DesignWarning, match="too small"):
        frame = pnp.power(assumed, [1, 2], tests=test, paired=paired, n_simulations=500)
    assert not frame["power"].any()


@pytest.mark.parametrize(
    "assumed, options, message",
    [
        ([[0.5, 0.6, -0.1], [0.2, 0.3, 0.5]], {}, "negative"),
        ([[0.5, np.nan], [0.5, 0.5]], {}, "missing"),
        ([[0, 0], [3, 4]], {}, "all zero"),
        ([[0, 1], [0, 1]], {}, "one category"),
        (RATINGS.T, {}, "sum to one"),
        (RATINGS[:1], {}, "two or more"),
        (RATINGS.reset_index(), {}, "numbers only"),
        (pd.crosstab(pd.Series([0, 1]), pd.Series([1, 2]), margins=True), {}, "totals"),
        (pd.DataFrame([[1, 2, 3], [4, 1, 5], [5, 3, 8]]), {}, "totals"),
        ([norm()] * 3, {"correlation": -0.6}, "above -0.5"),
        (RATINGS, {"correlation": 1}, "below 1"),
        (RATINGS, {"correlation": np.nan}, "below 1"),
        (RATINGS, {"correlation": 0.3, "paired": False}, "no correlation"),
        (RATINGS, {"allocation": [1, 2, 3], "paired": False}, "each of the 2"),
        (RATINGS, {"allocation": [1, 0], "paired": False}, "positive"),
        (RATINGS, {"allocation": {"old": 1, "other": 2}, "paired": False}, "each of the 2"),
        (RATINGS, {"paired": "no"}, "True or False"),
        (RATINGS, {"method": "exact"}, "simulated"),
        ([0.4, 0.6], {"paired": False}, "needs distributions"),
        ([0.4, 0.6], {"correlation": 0.5}, "needs distributions"),
    ],
)
def test_bad_assumptions(assumed, options, message):
    with pytest.raises(ValueError, match=message):
        pnp.power(assumed, 10, **options)


def test_the_advice_of_each_error_works():
    expected = planned(RATINGS, 100)["power"]
    percentages = RATINGS * 99.9
    with pytest.raises(pnp.DesignError, match=r"frame.div\(frame.sum\(axis=1\), axis=0\)"):
        planned(percentages, 100)
    mended = percentages.div(percentages.sum(axis=1), axis=0)
    assert planned(mended, 100)["power"] == pytest.approx(expected, abs=0.01)
    for options in {"tests": "kruskal"}, {"allocation": [1, 1]}:
        with pytest.raises(pnp.DesignError, match="Add paired=False"):
            pnp.power(RATINGS, 100, **options)
        assert planned(RATINGS, 100, **options)["power"] == expected
    with pytest.raises(pnp.DesignError, match="Use 'friedman'"):
        planned(RATINGS, 100, tests="orderings")
    assert planned(RATINGS, 100, tests="friedman")["power"] == expected


def test_an_alphabetical_order_is_questioned():
    words = ["high", "low", "medium"]
    counts = pd.DataFrame([[5, 3, 2], [2, 3, 5], [1, 1, 8]], words, words)
    with pytest.warns(pnp.DesignWarning, match="categories are in alphabetical order"):
        planned(counts, 60)
    counts = counts[["low", "medium", "high"]]
    with pytest.warns(pnp.DesignWarning, match="treatments are in alphabetical order"):
        planned(counts, 60, tests="page")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        planned(counts.loc[counts.columns], 60, tests="page")


def test_ordering_probabilities_still_need_continuous_responses():
    with pytest.raises(pnp.DesignError, match="ties"):
        pnp.ordering_probabilities([bernoulli(0.2), bernoulli(0.5)])


def test_progress_is_shown_when_asked(capsys):
    planned(RATINGS, 100, progress=True)
    assert "Power" in capsys.readouterr().err


@pytest.mark.slow
def test_frames_that_are_not_what_they_seem():
    with pytest.raises(pnp.DesignError, match="no category"):
        planned(pd.DataFrame([[1, 1, 3], [2, 3, 0]], columns=[1, 2, np.nan]), 30)
    with pytest.warns(pnp.DesignWarning, match="'10', '2', '9'"):
        planned(pd.DataFrame([[1, 1, 3], [2, 3, 1]], columns=["10", "2", "9"]), 30)
    answers = pd.DataFrame({"A": [1, 2, 3, 3, 4, 5], "B": [2, 3, 4, 4, 5, 5]})
    with pytest.warns(pnp.DesignWarning, match="6 treatments by 2 categories"):
        planned(answers, 30, n_simulations=200)


@pytest.mark.slow
def test_pilot_samples_are_not_taken_for_counts_in_silence():
    samples = [[3, 5, 4, 6, 5], [13, 15, 14, 16, 15]]
    with pytest.warns(pnp.DesignWarning, match="taken as counts") as caught:
        planned(samples, 20, n_simulations=100)
    code = re.search(r"pd\.DataFrame.*fillna\(0\)", str(caught[0].message))[0]
    # The groups do not overlap, so every experiment rejects.
    assert planned(eval(code), 20, n_simulations=100)["power"] == 1
    with pytest.raises(pnp.DesignError, match="pilot samples"):
        planned([samples[0][1:], samples[1]], 20)


def test_long_tails_get_an_answer_or_a_refusal():
    laws, rng = [stats.zipf(2.5), stats.zipf(4)], np.random.default_rng(0)
    samples = (law.rvs((4000, 60), random_state=rng) for law in laws)
    expected = np.mean(stats.mannwhitneyu(*samples, axis=1).pvalue <= 0.05)
    assert planned(laws, 60, n_simulations=4000)["power"] == pytest.approx(expected, abs=0.04)
    with pytest.raises(pnp.DesignError, match="one category for the whole tail"):
        planned([stats.zipf(1.1), stats.zipf(3)], 30)


@pytest.mark.parametrize("correlation", [0, 0.6, 0.999])
def test_the_rankings_of_a_block_have_the_chances_of_the_copula(correlation):
    chances = np.array([[0.2, 0.5, 0.3], [0.1, 0.3, 0.6], [0.4, 0.0, 0.6]])
    assumed = Assumptions.read(chances).in_design(True, None, correlation)
    rng, n = np.random.default_rng(0), 100_000
    scores = rng.multivariate_normal(np.zeros(3), correlation + (1 - correlation) * np.eye(3), n)
    answers = (stats.norm.cdf(scores)[:, :, None] > chances.cumsum(axis=1)).sum(axis=2)
    ranks, (rankings, found) = stats.rankdata(answers, axis=1), assumed.block_rankings
    expected = [(ranks == ranking).all(axis=1).mean() for ranking in rankings]
    assert found == pytest.approx(expected, abs=0.005)
