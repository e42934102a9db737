"""Intervals when nearly all blocks agree. Coverage is summed exactly over the binomial law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import FORMULA, long


def least_coverage(ends, truth=lambda chance: chance, up_to=1):
    """Over every chance of an exception. Row x of ``ends`` is the interval after x exceptions."""
    n, (lower, upper) = len(ends) - 1, np.transpose(ends)
    chances = np.linspace(0, up_to, 4001)[:, None]
    covered = (lower - 1e-12 <= truth(chances)) & (truth(chances) <= upper + 1e-12)
    return (stats.binom.pmf(np.arange(n + 1), n, chances) * covered).sum(axis=1).min()


def mixtures(usual, exception, n, method="asymptotic"):
    for x in range(n + 1):
        frame = long([exception] * x + [usual] * (n - x))
        yield frame.blocks.fit(FORMULA, method=method)


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 4, 5, 8, 10, 20, 40])
def test_two_treatments_are_covered_at_every_probability(n):
    fits = list(mixtures([1, 2], [2, 1], n))
    assert least_coverage([res.conf_int().iloc[0] + 0.5 for res in fits]) >= 0.92
    differences = [res.contrast({0: 1, 1: -1}).conf_int() for res in fits]
    assert least_coverage(differences, lambda p: 2 * p - 1) >= 0.92
    # This interval follows its test, which in so few blocks must be exact to hold its level.
    sizes = [res.effect_size_conf_int() for res in mixtures([1, 2], [2, 1], n, "exact")]
    assert least_coverage(sizes, lambda p: (2 * p - 1) ** 2) >= 0.92


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is constant")
@pytest.mark.parametrize("n", [8, 30])
@pytest.mark.parametrize(
    ("usual", "exception"),
    [
        ([1.5, 1.5], [1, 2]),
        ([1, 2], [1.5, 1.5]),
        ([1, 2, 3], [2, 1, 3]),
        ([1, 2, 3], [1.5, 1.5, 3]),
        ([1, 2, 3, 4, 5], [5, 1, 2, 3, 4]),
        ([1, 2, 3, 4, 5], [3, 1, 2, 4, 5]),
    ],
)
def test_a_treatment_that_nearly_always_comes_first_and_the_others(usual, exception, n):
    ends = np.array([res.conf_int() + np.mean(usual) for res in mixtures(usual, exception, n)])
    for own, start, end in zip(ends.swapaxes(0, 1), usual, exception, strict=True):
        assert least_coverage(own, lambda p, a=start, b=end: a + p * (b - a), 0.5) >= 0.92


def test_two_groups_that_overlap_have_about_the_width_of_a_t_interval():
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=45), "g": np.arange(45) < 15})
    res = frame.blocks.fit("y ~ g", method="asymptotic")
    multiples = np.ptp(res.conf_int().to_numpy(), axis=1) / (2 * res.bse)
    assert multiples.between(stats.t.isf(0.05, 14), stats.t.isf(0.025, 14)).all()


def test_blocks_that_all_agree_allow_the_exceptions_that_the_binomial_allows():
    upper = long([[1, 2, 3, 4, 5]] * 10).blocks.fit(FORMULA).conf_int().loc[0, "upper"]
    share = stats.binomtest(0, 10, alternative="less").proportion_ci().high
    assert upper == pytest.approx(-2 + 4 * share)


@pytest.mark.parametrize("sizes", [(10, 10), (8, 30), (30, 8)])
def test_two_groups_of_which_one_is_nearly_always_lower(sizes):
    n, m = sizes
    ends = []
    for x in range(n + 1):
        y = np.r_[np.arange(n) + np.where(np.arange(n) < x, 1000, -1000), np.arange(m)]
        res = pd.DataFrame({"y": y, "g": np.repeat([0, 1], sizes)}).blocks.fit(
            "y ~ g", method="asymptotic"
        )
        ends.append(res.conf_int().iloc[0] * 2 / (n + m) + 0.5)
    assert least_coverage(ends) >= 0.92
