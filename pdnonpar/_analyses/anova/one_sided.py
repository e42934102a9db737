"""The law of Dunnett's one-sided comparisons."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.normal_maximum import NormalMaximum
from pdnonpar._engine.nulls.studentized import LargestT

_Z = np.r_[np.arange(-6, 8, 0.25), 8, 10, 14, 20, 37]
_LOG_ERRORS = np.arange(-60, 6, 0.05)  # the log of the standard error, times the root of its df


class OneSidedT(LargestT):
    """The largest of correlated t. Tails are doubled, so that `critical` takes twice alpha."""

    def __init__(self, correlation: Array) -> None:
        self._log_tail = CubicSpline(_Z, np.log(NormalMaximum(correlation, False, False).tail(_Z)))

    def tail(self, t: Array, df: Array, progress: bool | None = False) -> Array:
        """Twice P(largest t >= t), by the trapezoidal rule in x, the log of the standard error."""
        df = np.minimum(df, 1e9)[:, None]
        x = _LOG_ERRORS / np.sqrt(df)
        density = softmax(df * (x - np.expm1(2 * x) / 2), axis=1)
        return 2 * (density * self._normal(np.maximum(t[:, None] * np.exp(x), _Z[0]))).sum(axis=1)
