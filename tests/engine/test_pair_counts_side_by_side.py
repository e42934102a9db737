"""Pair counts of many resamples at once, against a listing of all pairs."""

import numpy as np
import pytest

from pdnonpar._engine.pair_counts import MANY_COPIES, lower_counts


@pytest.mark.parametrize("n_blocks, n, n_values", [(1, 400, 400), (3, 9, 3), (5, 4, 4)])
def test_many_resamples_are_counted_as_one_is(n_blocks, n, n_values):
    rng = np.random.default_rng(0)
    slots = rng.integers(n_values, size=(1, n_blocks, n))
    treatments = rng.integers(3, size=(MANY_COPIES, n_blocks, n))
    members, lower = np.eye(3)[treatments[-1]], slots[0, :, :, None] < slots[0, :, None]
    expected = (members.swapaxes(1, 2) @ lower @ members).sum(axis=0)
    np.testing.assert_array_equal(lower_counts(treatments, slots, 3)[-1], expected)
