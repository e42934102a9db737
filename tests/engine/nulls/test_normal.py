"""Expected values: SciPy where it has digits, and the Bonferroni limit of far tails."""

import numpy as np
import pytest
from scipy import stats

from pdnonpar._engine.nulls.normal import range_tail
from pdnonpar._engine.nulls.normal_maximum import NormalMaximum


def test_far_tail_of_the_range():
    found = range_tail(np.array([12.0, 20.0]), 5)
    np.testing.assert_allclose(found, [2.151969e-16, 2.088488e-44], rtol=3e-7)


@pytest.mark.parametrize("n", [2, 3, 10, 11, 100, 5000])
def test_range_against_scipy_and_the_limit(n):
    q = np.linspace(0, 8, 17)
    expected = stats.studentized_range.sf(q, n, np.inf)
    np.testing.assert_allclose(range_tail(q, n), expected, rtol=1e-6, atol=1e-10)
    far = np.linspace(22, 31, 5000)  # two pairs that far apart are negligible beside one
    expected = n * (n - 1) * stats.norm.sf(far / np.sqrt(2))
    np.testing.assert_allclose(range_tail(far, n), expected, rtol=1e-6)
    assert expected[-1] < 1e-98


@pytest.mark.parametrize("links", [(0.5, 0.5, 0.5, 0.5), (0.6, 0.1, 0.5, 0.3)])
def test_far_tail_of_the_maximum(links):
    correlation = np.eye(4)
    correlation[[0, 0, 1, 2], [1, 2, 3, 3]] = links
    correlation[[0, 1], [3, 2]] = links[2]
    law = NormalMaximum(np.maximum(correlation, correlation.T), True)
    z = np.array([10.0, 20.0])
    np.testing.assert_allclose(law.tail(z), 8 * stats.norm.sf(z), rtol=1e-3)
