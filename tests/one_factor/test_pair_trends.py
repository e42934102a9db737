"""Jonckheere's and Mack and Wolfe's tests, against R's kSamples and enumeration."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, KINDS, design, fit, formula, load, long, printed, tail


def doses(most=1000, **options):
    return load("made_doses").query(f"dose <= {most}").blocks.fit("y ~ dose", **options)


@pytest.mark.parametrize(
    "test, count, z, pvalue",
    [
        (lambda: doses().jonckheere(method="asymptotic"), 122, "2.190023", "0.014261"),
        (lambda: doses(30).jonckheere(), 53, "2.456170", "0.00705644"),
        (lambda: doses().mack_wolfe(30, method="asymptotic"), 82.5, "2.073928", "0.019043"),
        (lambda: doses(30).mack_wolfe(10), 14, "-0.866820", "0.831169"),
        (lambda: fit("corn").jonckheere(method="asymptotic"), 145, "-2.177350", "0.985273"),
        (lambda: fit("lemonade").jonckheere(), 48, "-0.309839", None),
        (lambda: fit("made_replicated").jonckheere(), 73.5, "-0.616733", None),
        (lambda: fit("made_gaps").jonckheere(), 31, "1.768519", None),
        (
            lambda: fit("lemonade").mack_wolfe(None, "valley", method="asymptotic"),
            46,
            "3.2",
            "0.0033",
        ),
    ],
)
def test_reference_values(test, count, z, pvalue):
    found = pickle.loads(pickle.dumps(test()))
    assert (getattr(found, "J", None) or found.A, found.statistic) == (count, printed(z))
    assert pvalue is None or found.pvalue == printed(pvalue)
    assert f" = {count:g}, " in found.report() and found.test in str(found)


def counts_by_peak(y, treatments, t):
    above = (np.sign(y - y[:, None]) + 1) / 2
    u, v = treatments[:, None], treatments
    return [above[(u < v) & (v <= p)].sum() + above[(p <= v) & (v < u)].sum() for p in range(t)]


def enumerated(frame):
    """The observed count for each peak, and those of all arrangements."""
    t = frame["treatment"].nunique()
    observed, every = np.zeros(t), np.zeros((1, t))
    for _, rows in frame.groupby("block"):
        y, own = rows["y"].to_numpy(), rows["treatment"].to_numpy()
        observed += counts_by_peak(y, own, t)
        block = [
            counts_by_peak(y, np.array(order), t) for order in set(itertools.permutations(own))
        ]
        every = (every[:, None] + block).reshape(-1, t)
    return observed, every


@pytest.mark.slow
@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_against_enumeration(kind, levels):
    frame = design(kind, 3, levels)
    (observed, every), res = enumerated(frame), frame.blocks.fit(formula(kind), method="exact")
    z, null = ((x - every.mean(axis=0)) / every.std(axis=0) for x in (observed, every))
    cases = [
        (res.jonckheere, (), z[-1], tail(null[:, -1], z[-1])),
        (res.jonckheere, ("decreasing",), z[-1], tail(-null[:, -1], -z[-1])),
        (res.jonckheere, ("two-sided",), z[-1], tail(abs(null[:, -1]), abs(z[-1]))),
        (res.mack_wolfe, (1,), z[1], tail(null[:, 1], z[1])),
        (res.mack_wolfe, (1, "valley"), -z[1], tail(-null[:, 1], -z[1])),
        (res.mack_wolfe, (), z.max(), tail(null.max(axis=1), z.max())),
    ]
    for test, arguments, statistic, pvalue in cases:
        assert tuple(test(*arguments)) == pytest.approx((statistic, pvalue))
        drawn = test(*arguments, method="permutation", rng=0)
        assert drawn.pvalue == pytest.approx(pvalue, abs=0.02)
    assert observed[-1] == res.jonckheere().J and res.mack_wolfe().peak == z.round(9).argmax()


@pytest.mark.slow
@pytest.mark.parametrize("blocks, size", [(1, 3000), (40, 60)])
def test_large_blocks_are_counted_in_pieces(blocks, size):
    rng = np.random.default_rng(0)
    n = blocks * size
    frame = pd.DataFrame({"block": np.arange(n) % blocks, "treatment": rng.integers(25, size=n)})
    frame = frame.assign(y=rng.integers(900, size=n))
    expected = sum(
        counts_by_peak(rows["y"].to_numpy(), rows["treatment"].to_numpy(), 25)[-1]
        for _, rows in frame.groupby("block")
    )
    res = frame.blocks.fit(FORMULA if blocks > 1 else "y ~ treatment", method="asymptotic")
    assert expected == res.jonckheere().J


def test_two_groups_are_the_rank_sum_test():
    frame = load("chocolate")
    for options in {"method": "exact"}, {"method": "asymptotic", "tie_correction": False}:
        expected = frame.blocks.rank_sum_test("score ~ consumers", continuity=False, **options)
        found = frame.blocks.fit("score ~ consumers", **options).jonckheere("two-sided")
        assert found.pvalue == pytest.approx(expected.pvalue)


def test_refusals_and_the_warning_on_order():
    res = load("lemonade").astype({"product": str}).blocks.fit("rank ~ product | judge")
    for test in res.jonckheere, res.mack_wolfe:
        with pytest.warns(pnp.DesignWarning, match="no declared order"):
            test()
    with pytest.raises(pnp.DesignError, match="peak must be one label"):
        res.mack_wolfe("valley")
    with pytest.raises(pnp.ExactLimitError, match="permutation"):
        long(np.arange(400).reshape(50, 8)).blocks.fit("y ~ treatment").jonckheere(method="exact")
