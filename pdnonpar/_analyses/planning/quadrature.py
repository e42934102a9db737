"""The probability of each ordering of independent continuous responses, by quadrature."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from pdnonpar._engine import Array

from .distributions import Distribution, ties_error

MAX_QUADRATURE = 7  # treatments


def ordering_chances(distributions: Sequence[Distribution]) -> Array:
    """Cut the line at quantiles of every distribution, so that no scale or tail is missed.

    Taking the densities as proportional within a piece errs by the square of its width, and
    halving the pieces lets Richardson's extrapolation remove that term.
    """
    step = 0.025 if len(distributions) <= 4 else 0.1
    levels = expit(np.arange(-24, 24.01, step))
    cuts = np.unique([distribution.quantile(levels) for distribution in distributions])
    cuts = cuts[np.abs(cuts) < 1e300]
    halves = np.sort(np.concatenate([cuts, cuts[1:] / 2 + cuts[:-1] / 2]))
    below = np.array([distribution.cdf(halves) for distribution in distributions])
    below = np.maximum.accumulate(np.nan_to_num(below), axis=1)
    fine, coarse = (np.diff(part, prepend=0.0, append=1.0) for part in (below, below[:, ::2]))
    if coarse.max() > step / 2:
        raise ties_error(f"Distribution {coarse.max(axis=1).argmax() + 1} gives")
    chances = np.maximum(4 * _chains(fine) - _chains(coarse), 0.0)
    return chances / chances.sum()


def _chains(masses: Array) -> Array:
    """The probability of each ordering, from each treatment's mass in each piece of the line."""
    t, found = len(masses), {}

    def extend(chain: tuple[int, ...], last: Array) -> None:
        # Row k of last: the chain is in order, and exactly its last k members lie in this piece.
        shared = last / np.arange(1, len(last) + 1)[:, None]
        for i in set(range(t)) - set(chain):
            if len(chain) == t - 1:
                found[tuple(np.argsort([*chain, i]) + 1)] = shared.sum(axis=0) @ masses[i]
                continue
            longer = shared * masses[i]
            ending = longer.sum(axis=0)
            extend((*chain, i), np.vstack([np.cumsum(ending) - ending, longer]))

    extend((), np.ones((1, masses.shape[1])))
    return np.array([found[ranks] for ranks in sorted(found)])
