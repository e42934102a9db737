"""Where rounding ends the quadratic form. Q has a limit as one raw score grows."""

import numpy as np
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, long


@pytest.mark.parametrize("outlier", [1e9, 1e12])
def test_an_outlier_that_rounding_cannot_bear_is_refused(outlier):
    frame = long(np.random.default_rng(0).normal(size=(10, 4))).drop([1, 7, 14])

    def statistic(value, ranking):
        changed = frame.assign(y=frame["y"].mask(frame.index == 0, value))
        return changed.blocks.fit(FORMULA, ranking=ranking).statistic

    assert statistic(1e6, "none") == pytest.approx(statistic(1e5, "none"), rel=1e-4)
    with pytest.raises(pnp.DesignError, match="ranking='within'"):
        statistic(outlier, "none")
    assert statistic(outlier, "within") == statistic(1e5, "within")
