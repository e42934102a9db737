"""The choices of ``ranking``: how each one scores the observations, and what follows from that.

Other files ask for a ranking's properties, and never for its name.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.ranks import aligned_ranks, range_ranks
from pdnonpar._errors import DesignError

from .columns.response import Response

# Between these sizes, the fourth powers of raw scores neither underflow nor overflow.
_LEAST_SIZE, _GREATEST_SIZE = 1e-60, 1e60


class Ranking(NamedTuple):
    """One way to score the observations. The defaults suit any function of the ranks in a block."""

    # From the midranks within blocks, the layout, the response and `tie_tolerance`.
    scores: Callable[[Array, Layout, Response, float], Array]
    test: str  # the name of the test; empty if the layout names it
    score: str  # what one score is called
    rule: str  # how a summary explains the scores
    # The scores are the ranks within blocks themselves.
    plain: bool = False
    # They are multiples of 1/4, and are spoken of as ranks.
    on_ranks: bool = False
    # They are the responses, so they may have any shape.
    raw: bool = False
    # They compare differences from several blocks, and so need blocks and numbers.
    across_blocks: bool = False
    # Each block has a weight that varies by chance, so the blocks are the independent units.
    random_weights: bool = False
    # The scores of the untied ranks of a block of some size, if they are symmetric about zero.
    # Intervals then keep within the effects that such scores can give.
    untied: Callable[[Array, int], Array] | None = None

    @property
    def uses_values(self) -> bool:
        """Whether the scores depend on more than the order within each block."""
        return self.raw or self.across_blocks


def _ranks(ranks: Array, *_: Any) -> Array:
    return ranks


def _aligned(ranks: Array, layout: Layout, response: Response, tolerance: float) -> Array:
    return aligned_ranks(layout, response.numbers(), tolerance)


def _quade(ranks: Array, layout: Layout, response: Response, tolerance: float) -> Array:
    return ranks * layout.per_observation(range_ranks(layout, response.numbers(), tolerance))


def _normal_quantiles(ranks: Array, sizes: Any) -> Array:
    """Both tails come from the lower one, so that opposite ranks have exactly opposite scores."""
    from_nearer_end = np.minimum(ranks, sizes + 1 - ranks)
    scores = np.sign(2 * ranks - sizes - 1) * -ndtri(from_nearer_end / (sizes + 1))
    return scores + 0.0  # turns the middle rank's -0.0 into 0.0


def _normal(ranks: Array, layout: Layout, *_: Any) -> Array:
    return _normal_quantiles(ranks, layout.per_observation(layout.sizes))


def _responses(ranks: Array, layout: Layout, response: Response, tolerance: float) -> Array:
    """Those that count as tied are replaced by their mean."""
    response.require_finite("ranking='none'", "Use ranking='within'.")
    values = response.numbers().values
    size = np.abs(values).max()
    if size and not _LEAST_SIZE < size < _GREATEST_SIZE:
        raise DesignError(
            f"ranking='none' squares {response.name!r}, whose values reach {size:.0e}. Rescale it."
        )
    if tolerance or response.error is not None:
        ties = layout.slots(ranks)
        return np.bincount(ties, values)[ties] / np.bincount(ties)[ties]
    return values


RANKINGS = {
    "within": Ranking(
        _ranks,
        "",
        "rank",
        "Rank 1 is the {end} response{within}.",
        plain=True,
        on_ranks=True,
        untied=lambda ranks, size: ranks - (size + 1) / 2,
    ),
    "aligned": Ranking(
        _aligned,
        "Aligned ranks",
        "aligned rank",
        "Rank 1 is the {end} response of all, after each block's mean is subtracted.",
        on_ranks=True,
        across_blocks=True,
    ),
    "quade": Ranking(
        _quade,
        "Quade",
        "Quade score",
        "Rank 1 is the {end} response in its block; each rank is multiplied by the rank of the "
        "block's range.",
        on_ranks=True,
        across_blocks=True,
        random_weights=True,
    ),
    "normal": Ranking(
        _normal,
        "van der Waerden",
        "normal score",
        "Scores are normal quantiles, the lowest for the {end} response{within}.",
        untied=_normal_quantiles,
    ),
    "none": Ranking(
        _responses, "Fisher-Pitman", "score", "The scores are the responses themselves.", raw=True
    ),
}
