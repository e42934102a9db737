"""Hundreds and thousands of treatments, against counts of every pair."""

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp


@pytest.mark.parametrize("n_blocks", [1, 2])
def test_pair_counts_by_sorting(n_blocks):
    rng = np.random.default_rng(0)
    g, y, block = np.arange(700) % 150, rng.integers(9, size=700), rng.integers(n_blocks, size=700)
    frame = pd.DataFrame({"g": g, "y": y, "block": block})
    res = frame.blocks.fit("y ~ g | block" if n_blocks > 1 else "y ~ g", method="asymptotic")
    pairs = (block[:, None] == block) & (g[:, None] < g)
    rises = (np.sign(y - y[:, None]) + 1) / 2
    assert rises[pairs].sum() == res.jonckheere().J
    for peak in 0, 40:
        up, down = pairs & (g <= peak), pairs & (g[:, None] >= peak)
        count = rises[up].sum() + (1 - rises[down]).sum()
        assert count == res.mack_wolfe(peak).A
        assert up.sum() + down.sum() - count == res.mack_wolfe(peak, "valley").A


@pytest.mark.slow
def test_describe_goes_without_letters_past_the_limit_of_pairs():
    frame = pd.DataFrame({"g": np.arange(6400) // 2, "y": np.arange(6400) % 7})
    with pytest.warns(pnp.DesignWarning, match="No letters"):
        table = frame.blocks.fit("y ~ g", method="asymptotic").describe()
    assert set(table["letters"]) == {""} and (table["lower"] < table["upper"]).all()
    np.testing.assert_allclose(table["mean_rank"], frame["y"].rank().groupby(frame["g"]).mean())
