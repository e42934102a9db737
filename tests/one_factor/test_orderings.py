"""Expected values: St. Laurent and Turk's paper, SciPy's power_divergence, and brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, all_printed, fit, long, printed


def with_counts(t, counts):
    orderings = list(itertools.islice(itertools.permutations(range(t)), len(counts)))
    return long(np.repeat(orderings, counts, axis=0)).blocks.fit(FORMULA, method="asymptotic")


def test_reference_values():
    res = fit("first_base")
    assert [*res.orderings(), res.orderings().df] == all_printed("21.33333 0.0009989 5")
    assert res.orderings(method="asymptotic").pvalue == printed("0.000701")
    assert res.orderings("log-likelihood").statistic == printed("18.63851")
    lemonade = fit("lemonade").orderings()
    assert [*lemonade, lemonade.method] == [*all_printed("278 1.5531e-05"), "exact"]
    assert lemonade.counts[5, 2, 1, 3, 4] == 3 and lemonade.counts.sum() == 10


@pytest.mark.parametrize(
    "lambda_",
    [
        "pearson",
        "log-likelihood",
        "freeman-tukey",
        "mod-log-likelihood",
        "neyman",
        "cressie-read",
        2,
    ],
)
def test_power_divergence_against_scipy_and_brute_force(lambda_):
    counts = [5, 1, 2, 1, 2, 1]
    res = with_counts(3, counts)
    expected = stats.power_divergence(counts, lambda_=lambda_)
    assert tuple(res.orderings(lambda_)) == pytest.approx(tuple(expected))
    cuts = np.array(list(itertools.combinations(range(17), 5)))
    tables = np.diff(cuts, prepend=-1, append=17) - 1
    values = stats.power_divergence(np.maximum(tables, 1e-30), lambda_=lambda_, axis=1).statistic
    chances = stats.multinomial.pmf(tables, 12, np.full(6, 1 / 6))
    exact = chances[values >= expected.statistic - 1e-9].sum()
    assert res.orderings(lambda_, method="exact").pvalue == pytest.approx(exact)
    drawn = res.orderings(lambda_, method="permutation", rng=0)
    assert drawn.pvalue == pytest.approx(exact, abs=4 * drawn.pvalue_se)


@pytest.mark.parametrize("lambda_", [1, 0, -0.5])
def test_sparse_counts_by_monte_carlo(lambda_):
    res = with_counts(4, [3, 2, 1, 1, 1, 1])
    drawn = res.orderings(lambda_, method="permutation", rng=0)
    exact = res.orderings(lambda_, method="exact")
    assert drawn.pvalue == pytest.approx(exact.pvalue, abs=4 * drawn.pvalue_se)


@pytest.mark.parametrize("t", [12, 25])
def test_many_treatments(t):
    s = math.factorial(t)
    found = with_counts(t, [2] + [1] * 8).orderings(method="auto")
    birthday = -math.expm1(sum(math.log1p(-i / s) for i in range(10)))
    assert found.pvalue == pytest.approx(birthday, rel=1e-9, abs=0)
    assert (len(found.counts), found.df) == (9, s - 1) and "Orderings" in str(found)
    assert with_counts(t, [1] * 10).orderings(method="auto").pvalue == pytest.approx(1)


def test_the_approximation_warns_where_it_is_invalid():
    with pytest.warns(pnp.DesignWarning, match="invalid"):
        fit("lemonade").orderings(method="asymptotic")
    with pytest.raises(pnp.ExactLimitError, match="permutation"):
        with_counts(7, [1] * 200).orderings("log-likelihood", method="auto")


def test_ties_and_layouts():
    res = long([[1, 2, 3], [1, 1, 2], [1, 2, 3], [3, 2, 1]]).blocks.fit(FORMULA)
    with pytest.raises(pnp.DesignError, match="ties='drop'"):
        res.orderings()
    dropped = res.orderings(ties="drop")
    assert dropped.statistic == pytest.approx(7) and "Dropped 1 block" in str(dropped)
    with pytest.raises(pnp.DesignError, match="infinite"):
        res.orderings("neyman", ties="drop")
    with pytest.raises(pnp.DesignError, match="every treatment once"):
        fit("ice_cream").orderings()
