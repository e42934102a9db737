"""Every table of counts with given margins. Rare events make few, whatever the total."""

import math

import numpy as np
from scipy.special import betaln

from pdnonpar._engine import Array
from pdnonpar._engine.layout import branches

from .blocks import log_choose
from .choice import MAX_STATES
from .convolution import count_from


def n_tables(rows: Array, columns: Array) -> float:
    """An upper bound: the ways to split each row but the largest, or else each such column."""
    sides = (rows, len(columns) - 1), (columns, len(rows) - 1)
    return count_from(min(log_choose(np.sort(side)[:-1] + k, k).sum() for side, k in sides))


def tables_cost(rows: Array, columns: Array) -> float:
    entries = n_tables(rows, columns) * len(rows) * len(columns)
    return 3e-7 * entries if entries <= MAX_STATES else math.inf


def all_tables(rows: Array, columns: Array) -> tuple[Array, Array]:
    """The tables and their probabilities when the observations are shuffled."""
    tables, logs = np.zeros((1, len(rows), len(columns)), dtype=np.int64), np.zeros(1)
    for i, j in np.ndindex(tables.shape[1:]):
        wanted, left = rows[i] - tables[:, i].sum(axis=1), columns - tables[:, :i].sum(axis=1)
        own, later = left[:, j], left[:, j + 1 :].sum(axis=1)
        least = np.maximum(wanted - later, 0)
        parent, count = branches(least, np.minimum(wanted, own) - least + 1)
        # The ways to take this cell's count from what is left of its column.
        logs = logs[parent] - np.log1p(own[parent]) - betaln(own[parent] - count + 1, count + 1)
        tables = tables[parent]
        tables[:, i, j] = count
    chances = np.exp(logs - logs.max())
    return tables, chances / chances.sum()
