"""Any formula on any frame gives a result that hangs together, or one of our errors."""

import contextlib

import numpy as np
import pytest

import pdnonpar as pnp
from tests.anova.test_designs import grid

TERMS = ["a", "a * b", "a / b", "a:b", "g * a * b", "a + I(x)", "g + a * I(x)", "a + b + c"]
BLOCKS = ["r", "r / a", "r / (a * b)", "r + c", "r * c", "r / (c + a)", "r:c", "r / a / b", "g / r"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")
@pytest.mark.parametrize("seed", range(60))
def test_results_or_our_errors(seed):
    rng = np.random.default_rng(seed)
    frame = grid(seed, r=rng.integers(2, 6), a=rng.integers(2, 4), b=2, c=rng.integers(1, 4))
    frame = frame.assign(g=frame["r"] % 2, x=rng.normal(size=len(frame)))
    frame = frame.sample(frac=rng.choice([1, 1, 0.9, 0.6]), random_state=seed)
    frame["y"] = [frame["y"], frame["y"] > 1, frame["a"] + frame["r"]][rng.choice([0, 0, 1, 2])]
    formula = f"y ~ {rng.choice(TERMS)} | {rng.choice(BLOCKS)}"
    options = {
        "on": rng.choice(["response", "response", "ranks", "aligned"]),
        "method": rng.choice(["asymptotic", "permutation"]),
        "missing": rng.choice(["drop", "drop", "drop_blocks"]),
        "aggregate": rng.choice([None, None, "mean"]),
    }
    with contextlib.suppress(pnp.DesignError, pnp.FormulaError):
        res = frame.blocks.np_anova(formula, 2, n_resamples=19, rng=0, **options)
        assert str(res) and res.report()
        assert res.table["pvalue"].dropna().between(0, 1).all()
        shuffled = frame[::-1].blocks.np_anova(formula, 2, n_resamples=19, rng=0, **options)
        np.testing.assert_allclose(shuffled.table["F"], res.table["F"], rtol=1e-6, atol=1e-9)
        means = res.describe("a")["mean"].to_numpy()
        pairs = res.pairwise("a")
        first, second = np.triu_indices(len(means), 1)
        known = ~np.isnan(means[first] - means[second])
        np.testing.assert_allclose(
            pairs.table["diff"][known], (means[first] - means[second])[known], atol=1e-9
        )
        for found in pairs, res.pairwise("a", control=0), res.pairwise("a", by="b"):
            ends = found.conf_int()
            assert (found.table["reject"] == (ends["lower"] * ends["upper"] > 0)).all()
            assert str(found) and found.report()
