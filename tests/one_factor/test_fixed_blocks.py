"""Blocks with repeats, whose observations are the units, against lists of all their pairs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdnonpar._engine.pair_sums import PairSums
from tests.support import FORMULA, Oracle

CELLS = [[4, 3, 5], [1, 6, 2], [3, 0, 2], [2, 2, 1], [0, 1, 1]]


def centres(seed, scale=1):
    """Of unequal size, with empty and single cells; with ties for odd seeds."""
    sizes = np.ravel(CELLS) * scale
    block, treatment = np.divmod(np.repeat(np.arange(sizes.size), sizes), 3)
    y = np.random.default_rng(seed).normal(size=len(block)) + 0.7 * treatment + block
    return pd.DataFrame(
        {"block": block, "treatment": treatment, "y": y.round(1 if seed % 2 else 9)}
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_covariance_is_that_of_the_contributions_within_cells(seed):
    frame = centres(seed)
    oracle, of_sums = Oracle(frame, "unbalanced"), np.zeros((3, 3))
    for _, rows in frame.groupby("block"):
        y, own = rows["y"].to_numpy(), np.eye(3)[rows["treatment"]]
        signs = np.sign(y[:, None] - y) / 2 / (len(y) + 1)
        moves = own * signs.sum(axis=1)[:, None] - signs @ own
        for cell in own.T.astype(bool):
            if cell.sum() > 1:
                of_sums += cell.sum() * np.cov(moves[cell].T)
            elif cell.any():
                gap = own[cell][0] - own.mean(axis=0)
                of_sums += signs.sum(axis=1).var(ddof=1) * np.outer(gap, gap)
    to_effects = oracle.P * (oracle.effects[0] / (oracle.P @ oracle.T)[0])
    expected, res = (
        to_effects @ of_sums @ to_effects,
        frame.blocks.fit(FORMULA, method="asymptotic"),
    )
    np.testing.assert_allclose(res.cov_params("robust"), expected, atol=1e-12)
    np.testing.assert_allclose(res.bse**2, expected.diagonal())


@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 1), (2, 60), (3, 60)])
def test_shifts_and_superiorities_weigh_the_differences_within_blocks(seed, scale):
    frame = centres(seed, scale)
    sizes = frame.blocks.fit(FORMULA, method="asymptotic").pairwise().effect_sizes()
    for row in sizes.itertuples():
        gaps, weights = [], []
        for _, rows in frame.groupby("block"):
            x, y = (
                rows.loc[rows["treatment"] == u, "y"].to_numpy() for u in (row.group1, row.group2)
            )
            gaps.append(np.subtract.outer(x, y).ravel())
            weights.append(np.full(gaps[-1].size, 1 / (len(x) + len(y) + 1)))
        gaps, weights = np.hstack(gaps), np.hstack(weights)
        assert row.superiority == pytest.approx(
            np.average(np.sign(gaps), weights=weights) / 2 + 0.5
        )
        order, margin = np.argsort(gaps), stats.norm.isf(0.025) / np.sqrt(12 * weights.sum())
        shares = np.cumsum(weights[order]) / weights.sum()
        levels = [0.5 - 1e-12, 0.5 + 1e-12, 0.5 - margin, 0.5 + margin]
        found = gaps[order][np.searchsorted(shares, levels)]
        expected = [found[:2].mean(), *found[2:]]
        assert [row.shift, row.shift_lower, row.shift_upper] == pytest.approx(expected)


def test_weighted_order_statistics_of_very_many_differences():
    """Whole numbers, so that the weight below a value can be counted from histograms."""
    rng, cells = np.random.default_rng(0), np.array([[20_000, 300, 9000], [500, 7000, 9000]])
    x, y = (rng.integers(400, size=sizes.sum()) for sizes in cells)
    mass = np.zeros(799)
    for a, b in zip(
        *(np.split(v, np.cumsum(n)[:-1]) for v, n in zip((x, y), cells, strict=True)), strict=True
    ):
        counts = np.bincount(a, minlength=400), np.bincount(b, minlength=400)[::-1]
        mass += np.convolve(*counts) / (len(a) + len(b) + 1)
    sums, shares = PairSums.differences(x * 1.0, y * 1.0, cells), np.array([1e-4, 0.3, 0.5, 0.9])
    expected = np.searchsorted(np.cumsum(mass) / mass.sum(), shares) - 399
    assert sums.smallest((shares * sums.size).tolist()) == expected.tolist()


def test_a_repeated_check_leaves_the_blocks_as_the_units():
    frame = pd.DataFrame({"block": np.repeat(range(9), 4), "treatment": [0, 0, 1, 2] * 9})
    frame["y"] = np.random.default_rng(0).normal(size=36) + frame["treatment"]
    res = frame.blocks.fit(FORMULA, method="asymptotic")
    assert "about these levels" not in " ".join(str(res.summary()).split())
    singles = frame[frame["treatment"] > 0].blocks.sign_test(FORMULA, method="asymptotic")
    row = res.pairwise().effect_sizes().loc[2, ["lower", "upper"]]
    assert (2 * row - 1).tolist() == pytest.approx(singles.effect_size_conf_int())


def test_the_inverse_for_many_treatments_in_few_blocks():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"block": np.repeat(range(3), 30), "treatment": np.tile(range(30), 3)})
    frame = frame.assign(y=rng.integers(9, size=90)).drop([0, 5, 31, 77])
    res, oracle = frame.blocks.fit(FORMULA, method="asymptotic"), Oracle(frame, "incomplete")
    np.testing.assert_allclose(res.params, oracle.effects, atol=1e-10)
    assert res.statistic == pytest.approx(oracle.q(oracle.T))
