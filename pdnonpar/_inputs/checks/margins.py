"""Find the lines of a table that are no measurements: totals, IDs, and other variables."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._inputs.columns.response import Response
from pdnonpar._notes import Note, warning

_MARGIN_NAME = re.compile(r"mean|total|sum|average|avg|median|overall|^all$", re.IGNORECASE)
_ID_NAME = re.compile(
    r"(.*[ _.])?(id|no|nr|number|index|subject|judge|block|participant|patient|panell?ist|taster"
    r"|rater|assessor|respondent|player|expert|dataset|seed|fold|row)s?|unnamed: \d+",
    re.IGNORECASE,
)
_CHANCE = 1e-4  # a match that is likelier than this in ordinary data is no evidence
_HUGE = 1e150  # the squares of larger values could overflow
_ROWS_READ, _ROWS_GLANCED_AT = 200, 8  # enough to be sure, and to rule out most lines
_MOST_ODD_COLUMNS = 4


def named_as_margins(labels: Iterable[Any]) -> list[int]:
    """The positions of the first few labels such as 'Total' or 'mean'."""
    return [i for i, label in enumerate(labels) if _MARGIN_NAME.search(str(label))][:6]


def _resolution(values: Array) -> float:
    """The unit of the last decimal that the values were written with."""
    for decimals in range(7):
        if (np.abs(values - values.round(decimals)) <= 1e-7 * np.abs(values)).all():
            return 10.0**-decimals
    return 1e-6 * float(np.abs(values).max())


def _summarises(line: Array, others: Array) -> str:
    """'sum', 'mean' or 'median' where the line matches that of the others beyond chance."""
    others = np.where(np.isfinite(others), others, np.nan)
    known = np.isfinite(line) & (np.isfinite(others).sum(axis=1) >= 2)
    line, others = line[known], others[known]
    if len(line) < 2 or np.nanmax(np.abs(others)) > _HUGE:
        return ""
    mean, total = np.nanmean(others, axis=1), np.nansum(others, axis=1)
    rounding, n = _resolution(line) / 2, others.shape[1]
    # A total of values that were rounded afterwards is off by their rounding.
    their_unit = _resolution(others[np.isfinite(others)])
    slack = 0.0 if their_unit == 1 else their_unit * np.sqrt(n)
    candidates = {"sum": (total, rounding + slack), "mean": (mean, rounding + slack / n)}
    if n > 2:
        candidates["median"] = np.nanmedian(others, axis=1), rounding
    for how, (expected, tolerance) in candidates.items():
        if (np.abs(line - expected) > 1.001 * tolerance).any():
            continue
        # One more treatment would stray by about `spread`, so it would match a row with a chance
        # of about tolerance / spread.
        spread, centre = np.nanstd(others, axis=1), line
        if how == "median":
            spread = np.nanmedian(np.abs(others - expected[:, None]), axis=1)
        elif how == "sum":
            spread, centre = np.maximum(spread, np.abs(total - mean)), mean
        # Rows that repeat a pattern are one piece of evidence.
        patterns = np.nan_to_num(others - centre[:, None]).round(9)
        first = np.unique(patterns, axis=0, return_index=True)[1]
        chances = tolerance / np.maximum(spread[first], tolerance)
        if len(first) > 1 and chances.prod() < _CHANCE:
            return how
    return ""


def _nearly(line: Array, others: Array) -> bool:
    """A quick look at a few rows, which rules out most lines. Rows with gaps tell nothing."""
    n = others.shape[1]
    with np.errstate(all="ignore"):
        total, ordered = others.sum(axis=1), np.sort(others, axis=1)
        # Adding 0 * total makes the median of a row with gaps NaN, as its sum is.
        median = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2 + 0 * total
        # The most that `_summarises` allows a sum, a mean and a median.
        slack = np.array([[0.51 + 0.1 * n**0.5], [0.6], [0.51]]) + 1e-6 * np.abs(line)
        ruled_out = (np.abs([total, total / n, median] - line) > slack).any(axis=1)
    return not ruled_out.all()


def summaries_among(table: Array, candidates: Sequence[int]) -> dict[int, str]:
    """The columns, among the candidates, that summarise the rest or all to their left.

    One of the rest may be a summary too, as with a total beside a mean.
    """
    table, glance = table[:_ROWS_READ], table[:_ROWS_GLANCED_AT]
    found: dict[int, str] = {}
    for i in candidates:
        rest = np.delete(np.arange(table.shape[1]), [i, *found])
        for others in rest, rest[rest < i], rest[rest != i - 1], rest[rest != i + 1]:
            if len(others) < 2 or not _nearly(glance[:, i], glance[:, others]):
                continue
            if how := _summarises(table[:, i], table[:, others]):
                found[i] = how
                break
    return found


def melted_margin_notes(response: Response, treatment: Factor, block: Factor) -> list[Note]:
    """For a table's totals that were melted along with it."""
    notes = []
    for factor, other in (treatment, block), (block, treatment):
        labels, values = factor.labels, response.keys
        if len(labels) > 2000 or labels.dtype.kind != "O":
            continue
        named = named_as_margins(labels.tolist())
        if not named or response.kind != "number" or len(values) != len(labels) * len(other.labels):
            continue
        table = np.full((len(other.labels) + 1, len(labels) + 1), np.nan)  # code -1 goes last
        table[other.codes, factor.codes] = values
        for i, how in summaries_among(table[:-1, :-1], named).items():
            text = (
                f"{labels[i]!r} in {factor.name!r} holds the {how} of the others, but it is being "
                "ranked with them. Filter its rows out."
            )
            notes.append(warning("margins", text))
    return notes


def on_another_scale(table: Array) -> list[int]:
    """A minority of columns whose values lie far outside those of the rest, and differ in kind.

    A treatment may beat the others every time, so distance alone is no evidence.
    """
    columns = [column[np.abs(column) < _HUGE] for column in table.T]
    if len(columns) < 3 or min(map(len, columns)) < 3:
        return []
    by_median = np.argsort([np.sort(column)[len(column) // 2] for column in columns])
    for k in range(min(len(columns) // 2, _MOST_ODD_COLUMNS), 0, -1):
        splits = [(by_median[-k:], by_median[:-k])]
        if 2 * k < len(columns):  # of two halves, only the higher can be the odd one
            splits.append((by_median[:k], by_median[k:]))
        for odd, usual in splits:
            rest = np.concatenate([columns[i] for i in usual])
            if all(_apart(columns[i], rest) for i in odd):
                return sorted(map(int, odd))
    return []


def _apart(column: Array, rest: Array) -> bool:
    """Whether nine values in ten lie outside the range of the rest, and are of another kind."""
    low, high = rest.min(), rest.max()
    gaps = np.maximum(column - high, low - column)
    if np.mean(gaps > 0) < 0.9 or high == low:
        return False
    distance = np.median(gaps) / (high - low)  # in ranges of the rest
    rest_are_ratings = (2 * rest == np.rint(2 * rest)).all() and low >= -5 and high <= 10
    if rest_are_ratings:  # beside which an age or a weight stands out
        return np.median(column) > 15 and distance > 1
    whole_among_decimals = (column == np.rint(column)).all() and np.mean(rest % 1 == 0) < 0.5
    # A few whole numbers, or one that is repeated, may be chance unless they are very far off.
    beyond_chance = (len(column) > 4 and np.ptp(column) > 0) or distance > 5
    return whole_among_decimals and beyond_chance


def looks_like_id(name: str, values: Array, at_edge: bool, n_columns: int) -> bool:
    """Whether a column counts its rows. A name such as 'patient' only says where to look."""
    named = bool(_ID_NAME.fullmatch(name.strip()))
    if not (named or at_edge):
        return False
    values = values[~np.isnan(values)]
    if len(values) < 4 or (values != np.rint(values)).any() or np.isinf(values).any():
        return False
    steps = np.diff(values)
    # Ranks of t treatments can run 1, 2, 3 by chance, but not far past t.
    counting = len(values) >= max(5, min(n_columns + 1, 8)) and (steps == 1).all()
    shuffled = len(values) >= 8 and (np.diff(np.sort(values)) == 1).all()
    return bool(counting or shuffled or (named and (steps > 0).all()))
