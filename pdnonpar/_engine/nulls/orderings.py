"""What the orderings test shares with the planning of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array

MAX_ORDERED = 150  # t! times b must fit a float


def ordering_index(ranks: Array, names: Sequence[Any] | None) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays(list(ranks.astype(np.int64).T), names=names)


def pearson(matches: Any, n_orderings: int, n_blocks: int) -> Any:
    """X^2 from the number of pairs of blocks that share an ordering."""
    return n_orderings / n_blocks * (2 * matches + n_blocks) - n_blocks
