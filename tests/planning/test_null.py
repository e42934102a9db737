"""Expected values: St. Laurent and Turk's tables, recomputed exactly, and brute force."""

import itertools

import numpy as np
import pytest

import pdnonpar as pnp
from tests.support import printed

TAILS = [
    (3, 5, 7.6, "0.023920", 15.4, "0.020062"),
    (3, 10, 7.8, "0.017927", 14, "0.017192"),
    (3, 20, 6.4, "0.037397", 11.8, "0.037911"),
    (3, 40, 6.45, "0.040241", 11.6, "0.040977"),
    (4, 5, 9.24, "0.016671", 47.8, "0.016294"),
    (4, 10, 8.16, "0.037398", 38, "0.037006"),
    (4, 20, 8.34, "0.037029", 37.6, "0.037461"),
    (4, 40, 8.31, "0.039125", 36.8, "0.038989"),
    (6, 5, 12.6571, "0.014379", 1003, "0.013822"),
    (6, 10, 10.2857, "0.061209", 854, "0.060847"),
    (6, 20, 12.4571, "0.0261", 844, "0.026120"),
    (6, 40, 12.6714, "0.0254", 824, "0.025486"),
]


@pytest.mark.slow
@pytest.mark.parametrize("t, b, q, q_tail, x, x_tail", TAILS)
def test_reference_tails(t, b, q, q_tail, x, x_tail):
    orderings = pnp.null_distribution("orderings", t, b)
    assert orderings.method == "exact" and orderings.pvalue(x) == printed(x_tail)
    assert orderings.critical_value(float(x_tail) + 1e-6) == pytest.approx(x)
    friedman = pnp.null_distribution("friedman", n_treatments=t, n_blocks=b, rng=0)
    if t == 6 and b >= 20:
        assert friedman.pvalue(q) == pytest.approx(float(q_tail), abs=6e-4)
        assert friedman.method == "simulated" and "simulated" in str(friedman)
    else:
        assert friedman.method == "exact" and friedman.pvalue(q) == printed(q_tail)
        assert friedman.size(float(q_tail) + 1e-6) == printed(q_tail)


@pytest.mark.parametrize("name", ["friedman", "orderings", "page", "range"])
@pytest.mark.parametrize("t, b", [(2, 7), (3, 5), (4, 3)])
def test_against_brute_force(t, b, name):
    orderings = np.array(list(itertools.permutations(range(1, t + 1))))
    s = len(orderings)
    chosen = np.array(list(itertools.product(range(s), repeat=b)))
    sums, counts = orderings[chosen].sum(axis=1), np.eye(s)[chosen].sum(axis=1)
    values = {
        "friedman": 12 / (b * t * (t + 1)) * (sums**2).sum(axis=1) - 3 * b * (t + 1),
        "orderings": ((counts - b / s) ** 2).sum(axis=1) * s / b,
        "page": sums @ np.arange(1, t + 1),
        "range": np.ptp(sums, axis=1),
    }[name]
    distinct, hits = np.unique(values.round(9), return_counts=True)
    exact = pnp.null_distribution(name, t, b)
    expected = np.column_stack([distinct, hits / len(values)])
    np.testing.assert_allclose(exact.to_frame()[["value", "probability"]], expected, atol=1e-8)
    drawn = pnp.null_distribution(name, t, b, method="simulated", n_simulations=40000, rng=0)
    np.testing.assert_allclose(drawn.pvalue(distinct), exact.pvalue(distinct), atol=0.01)
    assert drawn.pvalue(distinct[-1] + 1) == exact.pvalue(distinct[-1] + 1) == 0


def test_values_typed_as_tables_print_them():
    law = pnp.null_distribution("friedman", 3, 9)
    assert law.pvalue(4.67) == law.pvalue(4.667) == law.pvalue(4.6666) == law.pvalue(14 / 3)
    assert law.pvalue(4.7) == law.pvalue(4.6668) < law.pvalue(14 / 3)


def test_limits_and_bad_arguments():
    assert pnp.null_distribution("friedman", 3, 2).critical_value(0.05) == np.inf
    with pytest.raises(pnp.ExactLimitError, match="simulated"):
        pnp.null_distribution("friedman", 9, 30, method="exact")
    with pytest.raises(ValueError, match="n_treatments"):
        pnp.null_distribution("friedman", 1, 5)
    with pytest.raises(ValueError, match="between 0 and 1"):
        pnp.null_distribution("page", 3, 5).critical_value(5)
