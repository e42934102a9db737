"""Numbers as a paper prints them, in APA style. Each is rounded once, so its digits are true.

The texts mark their mathematics with `symbol`, for `typeset` to set in each format.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._inputs.columns.response import Response

from .escapes import symbol
from .formats import is_bound

_DAY = 86400.0
_TIME_UNITS = {" days": _DAY, " h": 3600.0, " min": 60.0, " s": 1.0, " ms": 1e-3}
_MOST_PLACES = 9  # past these, small numbers print with an exponent
_MOST_READ = 10_000  # values; of more, an even sample shows how they were recorded
_NOISE = 1e-7  # of a last digit: less is the error of floating point
MISSING = "—"


def fixed(value: float, places: int, bounded: bool = False) -> str:
    """Halves round up, as by hand. APA drops the zero of what is ``bounded`` by 1."""
    size = abs(float(value))
    if not math.isfinite(size):
        text = "∞" if size > 0 else MISSING
    elif size and (size >= 1e15 or (places > _MOST_PLACES and size < 1e-4)):
        text = f"{size:.{min(max(places + _exponent(size), 1), 3)}e}"
    else:
        step, context = Decimal(1).scaleb(-places), Context(prec=400)
        places_kept = Decimal(f"{size:.15g}").quantize(step, ROUND_HALF_UP, context)
        text = f"{places_kept:f}" if size or places <= _MOST_PLACES else "0"
    sign = symbol("-") if value < 0 and text.strip("0.") else ""
    return sign + (text[1:] if bounded and text.startswith("0.") else text)


def _exponent(size: float) -> int:
    return math.floor(math.log10(size) + 1e-9)


def _exact(values: Any, places: int) -> bool:
    """Whether so many decimals lose nothing but the error of floating point."""
    scaled = np.asarray(values, dtype=float) * 10.0 ** min(places, 300)
    return bool((np.abs(scaled - np.rint(scaled)) < 1e-4).all())


@dataclass(frozen=True)
class Scale:
    """How one kind of quantity prints: with ``places`` decimals, or more where it needs them.

    Times are given in seconds, and print in the ``unit`` that has ``seconds`` of them. Values that
    are ``located`` on a response of dates or categories print as those. ``null`` means no effect.
    """

    places: int = 2
    bounded: bool = False
    unit: str = ""
    seconds: float = 1.0
    located: Response | None = None
    null: float = 0.0

    @classmethod
    def of(cls, response: Response, located: bool = False, least: int = 0) -> Scale:
        """For a response's differences, or if ``located`` for its medians and the like.

        They get the decimals in which it was recorded, at ``least`` so many, up to three digits of
        its spread.
        """
        values = response.values[np.isfinite(response.values)]
        values = values[:: 1 + len(values) // _MOST_READ] if len(values) else np.zeros(1)
        # Halved, so that the difference of two huge values does not overflow.
        low, middle, high = np.quantile(values / 2, [0.25, 0.5, 0.75], method="nearest").tolist()
        spread = 2 * (high - low or float(np.ptp(values / 2)) or abs(middle)) or 1.0
        unit, seconds = "", 1.0
        if response.kind in ("duration", "date"):
            size = max(spread, 2 * abs(middle)) if response.kind == "duration" else spread
            fitting = (u for u, s in _TIME_UNITS.items() if size >= 2 * s or _whole(values, s))
            unit = next(fitting, " ms")
            seconds = _TIME_UNITS[unit]
        most = max(2 - _exponent(min(spread, 1e300) / seconds), 0)
        recorded = (n for n in range(max(most - 4, least), most) if _exact(values / seconds, n))
        if located and response.kind in ("date", "ordinal"):
            timed = response.kind == "date" and ((values + float(response.origin)) % _DAY).any()
            return cls(int(timed), seconds=seconds, located=response)
        if response.kind == "ordinal" or response.stepped:
            unit = " categories"
        return cls(next(recorded, most), unit=unit, seconds=seconds)

    @classmethod
    def for_size(cls, values: Any) -> Scale:
        """For mean ranks and the like, which have no precision of their own."""
        return cls(1 if any(10 <= abs(value) < np.inf for value in values) else 2)

    @classmethod
    def of_mean(cls, response: Response, located: bool = True) -> Scale:
        """Means of whole numbers get a decimal, and those of categories are scores."""
        return PLAIN if response.kind == "ordinal" else cls.of(response, located, least=1)

    def _places(self, values: list[float], interval: bool) -> int:
        """An interval spans five steps of its last digit."""
        finite = [value for value in values if math.isfinite(value)]
        places = max(self.places, 1 if max(map(abs, finite), default=0) < 100 else 0)
        if interval and finite:
            width = max(finite) - min(finite)
            if width > 1e-11 * max(map(abs, finite)):
                places = max(places, 1 - _exponent(2 * min(width, 1e300)))
        while places > self.places and _exact(finite, places - 1):
            places -= 1
        return places

    def places_for(self, rows: Any) -> int:
        """The decimals for a column of estimates with their intervals: those of a typical row.

        If any row needs the first decimal past the recorded ones, as halves do, all get it.
        """
        places = [self._places(list(row / self.seconds), True) for row in rows[:200]]
        return max(int(np.median(places)), min(max(places), self.places + 1))

    def _apart(self, value: float, places: int) -> int:
        """As many more decimals as show that a value is not on no effect, or on its limit."""
        for edge in {self.null / self.seconds, 0, int(self.bounded)}:
            gap = abs(value - edge)
            if _NOISE < gap * 10.0 ** min(places, 300) < 0.5:
                places = -_exponent(2 * gap)
        return places

    def numbers(self, values: Any, digits: int | None = None, interval: bool = False) -> list[str]:
        """With the same decimals, and no unit. An ``interval`` is an estimate and its two ends."""
        if self.located is None:
            scaled = [float(value) / self.seconds for value in values]
            places = self._places(scaled, interval) if digits is None else digits
            return [
                fixed(value, self._apart(value, places) if interval else places, self.bounded)
                for value in scaled
            ]
        known = [value for value in values if np.isfinite(value)]
        if self.located.kind == "date":  # if recorded in days, the day on which each falls
            known = [value if self.places else value - value % _DAY for value in known]
            texts = iter(_dates(known, self.seconds, self.located.zoned))
        else:
            names = [str(category) for category in self.located.categories]
            texts = (" to ".join(names[math.floor(x) - 1 : math.ceil(x)]) for x in known)
        return [next(texts) if np.isfinite(value) else fixed(value, 0) for value in values]


PLAIN, BOUNDED = Scale(), Scale(bounded=True)
CHANCE, RATIO = Scale(bounded=True, null=0.5), Scale(null=1.0)


def _whole(values: Any, seconds: float) -> bool:
    return bool(values.any() and not (values % seconds).any())


def _dates(values: list[float], seconds: float, zoned: bool) -> list[str]:
    """Without the parts of the time that are zero in all."""
    step, pattern = ("us", "%Y-%m-%d %H:%M:%S.%f") if seconds < 1 else ("s", "%Y-%m-%d %H:%M:%S")
    if not np.mod(values, 60).any():
        pattern = "%Y-%m-%d %H:%M" if np.mod(values, _DAY).any() else "%Y-%m-%d"
    times = (pd.Timestamp(round(value * 1e6), unit="us").round(step) for value in values)
    return [time.strftime(f"{pattern} UTC" if zoned else pattern) for time in times]


def count_text(value: float) -> str:
    """A count or a rank sum with all its digits; a score or a weight with up to four."""
    digits = 15 if 4 * value % 1 == 0 or abs(value) >= 1000 else 4
    return f"{symbol('-') if value < 0 else ''}{abs(float(value)):.{digits}g}"


def percent(share: float, digits: int | None = None) -> str:
    """Whole percentages, unless that would make a few look like none or most like all."""
    nearest = min(share, 1 - share)
    if digits is None:
        digits = -_exponent(100 * nearest) if 0 < nearest < 0.01 else 0
    return f"{fixed(100 * share, digits)}%"


def level_text(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}% CI"


def bare_text(level: float) -> str:
    return f"{level:g}".removeprefix("0")


def alpha_text(alpha: float) -> str:
    return f"α = {bare_text(alpha)}"


def df_text(df: float) -> str:
    """Estimated degrees of freedom get three digits."""
    if not np.isfinite(df) or abs(df - round(df)) < 1e-9:
        return fixed(df, 0)
    return fixed(df, max(2 - _exponent(df), 1))


def statistic_text(
    name: str, value: float, *df: float, n: int | None = None, digits: int | None = None
) -> str:
    """'χ²(2, N = 18) = 6.33'."""
    inside = [df_text(d) for d in df] + ([] if n is None else [f"{symbol('N')} = {n:,}"])
    if digits is None:
        digits = 3 if 0.0005 <= abs(value) < 0.0995 else 2
    text = count_text(value) if name in ("W+", "U", "S", "R", "J", "A") else fixed(value, digits)
    brackets = f"({', '.join(inside)})" if inside else ""
    return f"{symbol(name)}{brackets} = {text}"


def p_text(value: float, se: float | None = None, alpha: float = 0.05, places: int = 3) -> str:
    """Three decimals, or as many as keep it on its side of alpha."""
    if alpha < 10.0**-places:
        places = -_exponent(alpha)
    step = 10.0**-places
    if value < step or (se and is_bound(value, se)):
        above = max(np.ceil(value / step - 1e-9), 1) * step
        return f"{symbol('p')} {symbol('<')} {fixed(above, places, True)}"
    if value > 1 - step:
        return f"{symbol('p')} {symbol('>')} {fixed(1 - step, places, True)}"
    side = np.sign(round(value - alpha, 12))
    texts = (fixed(value, n, True) for n in range(places, places + 5))
    kept = (text for text in texts if np.sign(float(text) - alpha) == side)
    return f"{symbol('p')} = {next(kept, fixed(value, places, True))}"


def p_floor(pvalues: Any, alpha: float) -> str:
    """'p ≥ .33', for tests that found nothing."""
    least = float(np.min(pvalues))
    if np.size(pvalues) == 1 or least > 0.999:
        return p_text(least, None, alpha)
    floors = {n: math.floor(least * 10**n + 1e-9) / 10**n for n in range(2, 8)}
    places = next((n for n, floor in floors.items() if floor > alpha), 7)
    return f"{symbol('p')} ≥ {fixed(floors[places], places, True)}"


def p_ceiling(pvalues: Any, alpha: float) -> str:
    """'p ≤ .012', for tests that all found something."""
    most = float(np.max(pvalues))
    if np.size(pvalues) == 1 or most < 0.001:
        return p_text(most, None, alpha)
    return f"{symbol('p')} ≤ {fixed(math.ceil(most * 1000 - 1e-9) / 1000, 3, True)}"
