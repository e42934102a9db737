"""Expected values: SciPy's rankdata, and sorting by hand."""

import numpy as np
import pytest
from scipy.stats import rankdata

from pdnonpar._engine.layout import Layout, distinct_rows
from pdnonpar._engine.pair_sums import PairSums
from pdnonpar._engine.ranks import midranks, rank_counts


@pytest.mark.parametrize("shape", [(5, 3), (300, 2), (9000, 10), (300, 11), (1, 2000)])
def test_midranks(shape):
    values = np.random.default_rng(0).choice([-np.inf, np.inf, -0.0, *range(40)], shape)
    ranks, tied = midranks(values)
    np.testing.assert_array_equal(ranks, rankdata(values.clip(-99, 99), axis=1))
    assert tied.tolist() == [len(set(row)) < shape[1] for row in values]


def test_a_tolerance_chains_through_neighbours():
    ranks, _ = midranks(np.array([[1.0, 1.25, 1.5, 2.0]]), tolerance=0.25)
    assert ranks.tolist() == [[2, 2, 2, 4]]


def test_tied_observations_split_their_ranks():
    counts = rank_counts(Layout.complete(3, 2), np.array([1.5, 1.5, 3, 2, 2, 2]))
    np.testing.assert_allclose(6 * counts, [[5, 5, 2], [5, 5, 2], [2, 2, 8]], atol=1e-8)


@pytest.mark.parametrize("width", [3, 40, 70])
def test_distinct_rows(width):
    rng = np.random.default_rng(0)
    matrix = rng.integers(1000, size=(20, width))[rng.integers(20, size=100)]
    expected = np.unique(matrix, axis=0, return_inverse=True, return_counts=True)
    for found, wanted in zip(distinct_rows(matrix), expected, strict=True):
        np.testing.assert_array_equal(found.ravel(), wanted.ravel())


@pytest.mark.parametrize("decimals", [0, 9])
def test_order_statistics_of_many_sums(decimals):
    x, y = np.random.default_rng(0).normal(size=(2, 700)).round(decimals)
    walsh = np.add.outer(x / 2, x / 2)[np.triu_indices(700)]
    for sums, listed in [
        (PairSums.differences(x, y), np.subtract.outer(x, y).ravel()),
        (PairSums.walsh_averages(x), walsh),
    ]:
        positions = [0, 17, len(listed) // 3, len(listed) - 1]
        assert sums.smallest(positions) == list(np.sort(listed)[positions])
        assert sums.median() == np.median(listed)
