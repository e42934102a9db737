"""Expected values: the definition of a letter display."""

import numpy as np
import pytest

from pdnonpar._engine.cliques import cover, letters


@pytest.mark.parametrize("share", [0, 0.2, 0.5, 0.9, 1])
@pytest.mark.parametrize("t", [2, 7, 30])
def test_treatments_share_a_letter_exactly_when_alike(t, share):
    rng = np.random.default_rng(t)
    alike = np.triu(rng.random((t, t)) < share, 1)
    alike |= alike.T | np.eye(t, dtype=bool)
    sets = cover(alike, rng.permutation(t))
    codes = [set(text.split() if len(sets) > 52 else text) for text in letters(sets)]
    assert [[bool(a & b) for a in codes] for b in codes] == alike.tolist()
    for row in range(len(sets)):
        rest = np.delete(sets, row, axis=0) * 1
        assert not np.array_equal(rest.T @ rest > 0, alike)


def test_neighbours_give_runs():
    alike = abs(np.subtract.outer(range(5), range(5))) <= 2
    assert letters(cover(alike, np.arange(5))) == ["a", "ab", "abc", "bc", "c"]
    assert letters(np.eye(28, dtype=bool))[25:] == ["z", "A", "B"]


def test_no_treatments_have_no_sets():
    assert cover(np.zeros((0, 0), dtype=bool), np.arange(0)).shape == (0, 0)
