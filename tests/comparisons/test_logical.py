"""Shaffer's and Bergmann and Hommel's adjustments, against R's scmamp and Shaffer's recursion."""

import numpy as np
import pytest

import pdnonpar as pnp
from pdnonpar._analyses.comparisons.adjustments import adjust
from pdnonpar._analyses.comparisons.logical import _treatments_needed
from tests.support import FORMULA, all_printed, fit, load, long


@pytest.mark.parametrize(
    "method, expected",
    [
        ("shaffer", "0.072096 0.203369 0.286289 0.097257"),
        ("bergmann-hommel", "0.072096 0.135579 0.190860 0.097257"),
    ],
)
def test_reference_values(method, expected):
    res = fit("lemonade", method="asymptotic")
    pvalues = res.pairwise("dunn", p_adjust=method).table["pvalue"]
    assert pvalues[pvalues < 1].tolist() == all_printed(expected)
    for options in {"control": "A"}, {"alternative": "less"}:
        with pytest.raises(pnp.DesignError, match="'holm'"):
            res.pairwise("dunn", p_adjust=method, **options)
    with pytest.raises(pnp.DesignError, match="'holm'"):
        load("lemonade").blocks.fit_many(["rank"], "product | judge", p_adjust=method)


def test_the_numbers_of_hypotheses_that_can_be_true():
    possible = [1, 1]  # bit s is set if s pairs can be equal
    for t in range(2, 301):
        bits = 0
        for j in range(1, t + 1):
            bits |= possible[t - j] << j * (j - 1) // 2
        possible.append(bits)
        if t < 40 or t % 50 == 0:
            assert "".join(map(str, (_treatments_needed(t) <= t)[::-1] * 1)) == f"{bits:b}"


@pytest.mark.parametrize("t", [2, 3, 6])
def test_each_is_sharper_than_the_last(t):
    pvalues = np.random.default_rng(t).random(t * (t - 1) // 2) ** 4
    pvalues[4:5] = np.nan
    found = [pvalues, *(adjust(pvalues, name) for name in ("bergmann-hommel", "shaffer", "holm"))]
    assert not (np.diff(found, axis=0) < -1e-15).any()
    assert (np.isnan(found) == np.isnan(pvalues)).all()


def test_past_its_limit():
    res = long(np.arange(33).reshape(3, 11)).blocks.fit(FORMULA, method="asymptotic")
    with pytest.raises(pnp.DesignError, match="shaffer"):
        res.pairwise("dunn", p_adjust="bergmann-hommel")
