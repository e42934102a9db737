"""The distribution of one treatment's responses: from SciPy, or from a table of categories."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import rv_discrete

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, listing, show
from pdnonpar._notes import Note, announce, warning

_MAX_SUMMED = 100_000  # values of a discrete distribution
_TAIL = 9  # the log odds beyond which a discrete distribution's values are joined
PILOT_SAMPLES = (
    "If they are pilot samples, count their values first: "
    "pd.DataFrame([pd.Series(s).value_counts() for s in samples]).fillna(0)."
)


def ties_error(which: str) -> DesignError:
    return DesignError(
        f"{which} ties, being discrete or too narrow for floats. Use continuous distributions. "
        "pnp.power and pnp.blocks_needed also take discrete ones, if all of them are discrete."
    )


@dataclass(frozen=True, eq=False)
class Distribution:
    """One of SciPy's frozen distributions or, from version 1.15, of its random variables."""

    source: Any

    @classmethod
    def checked(cls, source: Any, position: int) -> Distribution:
        which, made = f"Distribution {position}", cls(source)
        try:
            if made._lacks_quantiles:
                return made._summed(which)
            # Quantiles in close pairs, which coincide if the distribution gives ties.
            points = made.quantile(np.array([0.2, 0.21, 0.5, 0.51, 0.8, 0.81]))
        except DesignError:
            raise
        except (AttributeError, TypeError, ValueError, RuntimeError):
            points = np.array([np.nan])
        if points.shape != (6,) or np.isnan(points).any():
            raise DesignError(
                f"{which} is not a SciPy distribution with valid, single parameters. Give one "
                "for each treatment, such as scipy.stats.norm(0, 1) or scipy.stats.t(2)."
            )
        if 0 in np.diff(points) and not made.discrete:
            raise ties_error(f"{which} gives")
        return made

    @property
    def _lacks_quantiles(self) -> bool:
        """SciPy then searches a discrete cdf, which in a long tail can fail or never end."""
        family = type(getattr(self.source, "dist", None))
        return self.discrete and getattr(family, "_ppf", None) is rv_discrete._ppf

    def _summed(self, which: str) -> Distribution:
        values = max(self.source.support()[0], -_MAX_SUMMED / 2) + np.arange(_MAX_SUMMED)
        with np.errstate(all="ignore"):
            chances = self.source.pmf(values)
        if not chances.sum() >= expit(_TAIL):
            raise DesignError(
                f"{which} has invalid parameters, or spreads over more than {_MAX_SUMMED:,} "
                "values. Give a frame of probabilities, with one category for the whole tail."
            )
        return Categories(values, chances)

    @property
    def discrete(self) -> bool:
        families = [*type(self.source).__mro__, *type(getattr(self.source, "dist", None)).__mro__]
        return any("discrete" in kind.__name__.lower() for kind in families)

    def quantile(self, levels: Array) -> Array:
        name = "ppf" if hasattr(self.source, "ppf") else "icdf"
        with np.errstate(all="ignore"):
            return np.asarray(getattr(self.source, name)(levels), dtype=float)

    def cdf(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.source.cdf(points), dtype=float)

    @property
    def proper(self) -> bool:
        """Whether the cdf stays within 0 and 1, as that of an angle, which repeats, does not."""
        low, high = self.quantile(np.array([0.01, 0.99]))
        chances = self.cdf(np.array([low, high]) + 20 * (high - low) * np.array([-1, 1]))
        return not (np.abs(chances - 0.5) > 0.5 + 1e-6).any()

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if hasattr(self.source, "rvs"):
            return self.source.rvs(size=size, random_state=rng)
        return self.source.sample(size, rng=rng)


class Categories(Distribution):
    """Ascending values with their probabilities. All treatments have the same values."""

    discrete = True

    def __init__(self, values: Array, chances: Array) -> None:
        self.values, self.chances = values, chances

    def quantile(self, levels: Array) -> Array:
        return self.values.take(np.searchsorted(np.cumsum(self.chances[:-1]), levels))

    def cdf(self, points: Array) -> Array:
        return np.r_[0, np.cumsum(self.chances)][np.searchsorted(self.values, points, "right")]

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.quantile(rng.random(size))


def read_distributions(sources: Sequence[Any]) -> tuple[Distribution, ...]:
    found = tuple(Distribution.checked(source, i) for i, source in enumerate(sources, 1))
    discrete = [each.discrete for each in found]
    if not any(discrete):
        return found
    if not all(discrete):
        raise ties_error(f"Distribution {discrete.index(True) + 1} gives")
    # A value too rare to be among these quantiles joins its neighbour, or the rest of its tail.
    values = np.unique([each.quantile(expit(np.linspace(-_TAIL, _TAIL, 1201))) for each in found])
    values = np.r_[values[0] - 1, values]
    # A shifted value may be rounded to just below itself.
    below = [np.fmax(each.cdf(values), each.cdf(values + 1e-9)) for each in found]
    chances = np.diff(below, prepend=0.0, append=1.0).clip(min=0)
    return _categories(np.r_[values, values[-1] + 1], chances)


def read_frame(frame: pd.DataFrame) -> tuple[Distribution, ...]:
    """From a row per treatment and a column per category, of probabilities or of counts."""
    shape = "Give a row for each of two or more treatments, and a column for each ordered category"
    if frame.columns.nlevels == 1 and frame.columns.hasnans:
        raise DesignError("A missing value is no category. Drop that column, as dropna=True does.")
    if frame.columns.dtype.kind in "iufb" or getattr(frame.columns, "ordered", False):
        frame = frame.sort_index(axis=1)
    if len(frame) < 2 or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        raise DesignError(f"{shape}, with numbers only. Names of treatments go in the index.")
    table = frame.to_numpy(dtype=float, na_value=np.nan)
    totals = table.sum(axis=1)
    valid = (table >= 0).all(axis=1) & (totals > 0) & (totals < np.inf)
    if not valid.all():
        raise DesignError(
            f"Probabilities and counts cannot be negative, missing or all zero, as they are in row "
            f"{show(frame.index[valid.argmin()])}. Write 0 for a category that does not occur. "
            + PILOT_SAMPLES
        )
    wrong = np.flatnonzero(np.abs(totals - 1) > 1e-4)
    if (table % 1).any() and len(wrong):
        raise DesignError(
            f"Each row's probabilities must sum to one, but those of {show(frame.index[wrong[0]])} "
            f"add up to {totals[wrong[0]]:.6g}. {shape}. If they are percentages or rounded, use "
            f"frame.div(frame.sum(axis=1), axis=0). {PILOT_SAMPLES}"
        )
    summed = all(len(x) > 2 and np.allclose(x[:-1].sum(axis=0), x[-1]) for x in (table, table.T))
    if summed or {"All", "Total"} & {frame.index[-1], frame.columns[-1]}:
        raise DesignError("The frame ends with totals. Drop them, or make it with margins=False.")
    announce(order_notes(frame.columns, "categories", "columns"))
    # Whole numbers can be counts or the answers themselves. Only labels tell which.
    tall = isinstance(frame.index, pd.RangeIndex) and len(frame) > max(4, frame.shape[1])
    unlabelled = isinstance(frame.columns, pd.RangeIndex) and not frame.columns.start
    if totals.max() > 1.5 and (tall or unlabelled):
        text = (
            f"The numbers are taken as counts, for {len(frame)} treatments by {frame.shape[1]} "
            f"categories. {PILOT_SAMPLES} If they are counts, give a frame with labels for "
            "its rows and columns."
        )
        announce([warning("counts", text)])
    values = frame.columns if frame.columns.dtype.kind in "iuf" else range(frame.shape[1])
    return _categories(np.array(values, dtype=float), table)


def order_notes(labels: Sequence[Any], subject: str, axis: str) -> list[Note]:
    """pd.crosstab sorts words alphabetically, which is seldom the order that they mean."""
    words = [w for w in labels if isinstance(w, str)]
    numbers = [float(found[0]) for w in words if (found := re.search(r"\d+(\.\d+)?", w))]
    if numbers == sorted(numbers):
        words = [w for w in words if re.fullmatch(r"\D{2,}", w)]
    if len(words) < 3 or words != sorted(words) or getattr(labels, "ordered", False):
        return []
    text = (
        f"The {subject} are in alphabetical order, and are taken to rise in it: {listing(words)}. "
        f"If that is wrong, list the {axis} from lowest to highest."
    )
    return [warning("order", text)]


def _categories(values: Array, table: Array) -> tuple[Distribution, ...]:
    used = table.any(axis=0)
    if used.sum() < 2:
        raise DesignError("All responses fall in one category, so no test can detect a difference.")
    return tuple(Categories(values[used], row[used] / row.sum()) for row in table)
