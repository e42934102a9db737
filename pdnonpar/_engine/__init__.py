"""Ranks, scores, their sums and covariance, and orthonormal polynomials: arrays only."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
