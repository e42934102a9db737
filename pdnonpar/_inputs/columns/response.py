"""A response column of any type as floats that rank exactly as the original values do."""

from __future__ import annotations

import datetime
import numbers
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.ranks import EPSILON, Inexact, rounding_error
from pdnonpar._errors import DesignError, UnorderedError, listing, show
from pdnonpar._inputs.checks.misread_files import text_response
from pdnonpar._notes import Note, remark, warning

from .column import Column, Named, is_ordinal

_EXACT = 2**53  # floats hold every whole number up to this
_SINGLE = float(np.finfo(np.float32).eps)
_SECONDS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_DURATIONS, _DATES = (datetime.timedelta, np.timedelta64), (datetime.date, np.datetime64)


@dataclass(frozen=True, eq=False)
class Response(Named):
    """``keys`` order and tie as the responses do; NaN is missing.

    They are also the values, unless floats cannot tell those apart: then ``offsets`` holds the
    values less ``origin``. Durations and dates count in seconds. ``precision`` is the relative
    rounding error of the type given, and ``error`` bounds that of values derived from others.
    ``zoned`` is for dates with a time zone, and ``stepped`` for differences of categories.
    ``blank`` is the infinity that stands for blanks ranked lowest or highest, if there are any.
    ``role`` is what messages call the column, since covariates and weights are read alike.
    """

    keys: Array
    kind: str = "number"
    precision: float = 2 * EPSILON
    offsets: Array | None = None
    origin: Fraction = Fraction(0)
    error: Array | None = None
    categories: tuple[Any, ...] = ()
    zoned: bool = False
    stepped: bool = False
    blank: float = 0.0
    role: str = "response"

    @property
    def gaps(self) -> Array:
        return np.isnan(self.keys)

    @property
    def values(self) -> Array:
        """The values less the origin."""
        return self.keys if self.offsets is None else self.offsets

    def take(self, rows: Array) -> Response:
        offsets = None if self.offsets is None else self.offsets[rows]
        error = None if self.error is None else self.error[rows]
        return replace(self, keys=self.keys[rows], offsets=offsets, error=error)

    def negated(self) -> Response:
        offsets = None if self.offsets is None else -self.offsets
        return replace(
            self, keys=-self.keys, offsets=offsets, origin=-self.origin, blank=-self.blank
        )

    def filled(self, flags: Array, value: float) -> Response:
        offsets = None if self.offsets is None else np.where(flags, value, self.offsets)
        return replace(self, keys=np.where(flags, value, self.keys), offsets=offsets)

    def unless_blank(self, values: Array | float) -> Array:
        """A quartile or a shift that lands on a blank is missing, not infinite."""
        return np.where(np.isinf(values), np.nan, values) if self.blank else np.asarray(values)

    def numbers(self) -> Inexact:
        """The values less the origin, for arithmetic, each with its possible rounding error."""
        values = self.values
        if self.error is not None:
            return Inexact(values, self.error)
        error = rounding_error(values, self.precision)
        # Whole numbers that their type holds exactly were not rounded.
        if (((values == np.rint(values)) & (error < 2)) | np.isnan(values)).all():
            return Inexact(values, np.zeros(len(values)))
        return Inexact(_decimals(values) if self.precision == _SINGLE else values, error)

    def to_rank(self, tolerance: float) -> tuple[Array, Array | None]:
        """What to rank, and the errors that widen a tie."""
        if tolerance:
            numbers = self.numbers()
            return numbers.values, numbers.error
        return self.keys, self.error

    def locate(self, name: str, value: Any) -> Inexact:
        """A value that the user gave, such as ``mu``, on the scale of ``numbers()``."""
        return _scalar(self._exact(name, value) - self.origin)

    def shift(self, name: str, value: Any) -> Inexact:
        """A difference that the user gave."""
        kind = {"date": "duration", "ordinal": "number"}.get(self.kind, self.kind)
        return _scalar(replace(self, kind=kind)._exact(name, value))

    def _exact(self, name: str, value: Any) -> Fraction:
        given = pd.api.types.is_scalar(value) and not pd.isna(value)
        if given and self.kind == "ordinal" and value in self.categories:
            return Fraction(self.categories.index(value) + 1)
        if given and self.kind == "duration" and isinstance(value, _DURATIONS):
            return _seconds(pd.Timedelta(value))
        if given and self.kind == "date" and isinstance(value, _DATES):
            if (pd.Timestamp(value).tz is not None) != self.zoned:
                raise DesignError(
                    f"{self.name!r} has {'a' if self.zoned else 'no'} time zone, but {name} has "
                    f"{'none' if self.zoned else 'one'}. Use .tz_localize(...) on one of them."
                )
            return _seconds(pd.Timestamp(value))
        number = given and isinstance(value, numbers.Real | Decimal)
        if isinstance(value, np.floating):  # a float32 cannot be compared with 1e308
            value = float(str(value))
        if number and self.kind in ("number", "duration") and -1e308 <= value < 1e308:
            return Fraction(str(value + 0))  # the decimal as typed; adding 0 makes True a number
        wanted = {
            "number": "a finite number",
            "ordinal": "one of its categories",
            "duration": "a Timedelta or a number of seconds",
            "date": "a Timestamp",
        }
        raise DesignError(
            f"For the response {self.name!r}, {name} must be {wanted[self.kind]}; "
            f"got {show(value)}."
        )

    def scale_notes(self) -> list[Note]:
        """What a reader must know about numbers computed from this response."""
        if self.kind == "ordinal" or self.stepped:
            text = f"The categories of {self.name!r} are scored 1, 2, ..., equally spaced."
            paper = f"The categories of {self.display} were scored as equally spaced."
            return [remark("scale", text, paper)]
        if self.kind == "number":
            return self.rounding_notes()
        return [remark("scale", f"Values of {self.name!r} are in seconds."), *self.rounding_notes()]

    def rounding_notes(self) -> list[Note]:
        """For arithmetic on values that rank exactly, but that floats cannot tell apart."""
        if self.offsets is None:
            return []
        numbers = self.numbers()
        first = np.unique(self.keys, return_index=True)[1]
        values, error = numbers.values[first], numbers.error[first]
        if not (error.any() and (np.diff(values) <= 2 * error[1:]).any()):
            return []
        text = (
            f"The values of {self.name!r} span more digits than floats hold, so arithmetic on "
            "them loses the smallest differences. Subtract a value from each block first."
        )
        return [warning("scale", text)]

    def ordinal_notes(self, analysis: str) -> list[Note]:
        if not (self.kind == "ordinal" or self.stepped):
            return []
        text = (
            f"{analysis} compares the sizes of differences, so it takes the categories of "
            f"{self.name!r} as equally spaced. Give numeric scores if they are not, or use "
            "df.blocks.sign_test."
        )
        return [warning("scale", text)]

    def require_finite(self, analysis: str, way_out: str) -> None:
        if self.blank:
            raise DesignError(
                f"{analysis} does arithmetic on the response, but the blanks of {self.name!r} "
                f"have a rank and no value. {way_out} Or leave them out, with missing='drop'."
            )
        if np.isinf(self.values).any():
            raise DesignError(
                f"{analysis} does arithmetic on the {self.role}, but {self.name!r} has infinite "
                f"values. {way_out}"
            )

    def require_numeric(self, analysis: str, way_out: str) -> None:
        if self.kind == "ordinal":
            raise DesignError(
                f"{analysis} needs a numeric {self.role}, but {self.name!r} holds ordered "
                f"categories. {way_out} Or give them scores, as with .cat.codes."
            )
        self.require_finite(analysis, way_out)


def _seconds(time: pd.Timedelta | pd.Timestamp) -> Fraction:
    return Fraction(int(time.asm8.view(np.int64)), _SECONDS[time.unit])


def _scalar(value: Fraction) -> Inexact:
    error = 0.0 if value.denominator == 1 else 2 * EPSILON * abs(float(value))
    return Inexact(np.array([float(value)]), np.array([error]))


def _decimals(values: Array) -> Array:
    """Single-precision values as the decimals that they print as."""
    codes, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
    return distinct.astype(str).astype(float)[codes]


def _numpy_type(dtype: Any) -> Any:
    return getattr(dtype, "numpy_dtype", dtype)


def read_response(column: Column, role: str = "response") -> Response:
    response = _read(column.name, column.values, column.levels, role)
    response = replace(response, display=column.display, role=role, stepped=column.stepped)
    if len(column.operands) > 1 and column.values.dtype.kind == "f":  # whole numbers are exact
        error = sum(_operand_error(column.name, part) for part in column.operands)
        values = response.numbers().values
        values = np.where(np.abs(values) <= error, 0.0, values)
        return replace(response, keys=values, error=np.asarray(error))
    return response


def read_covariate(column: Column) -> Response:
    values = column.values
    if values.dtype != "category" or values.cat.ordered:
        with suppress(UnorderedError):
            return read_response(column, "covariate")
    raise DesignError(
        f"The covariate {column.name!r} has categories without an order "
        f"({listing(values.dropna().unique(), 4)}). To compare within each of them, make it the "
        f"block: '| {column.name}', or '| block:{column.name}' beside other blocks. In factorial, "
        f"make it a factor: 'y ~ arm * {column.name}'. If they do have an order, use "
        "pd.Categorical(values, categories=[...], ordered=True)."
    )


def _operand_error(name: str, values: pd.Series) -> Array:
    floats = values if values.dtype.kind == "f" else pd.Series(_floats(values))
    return _read(name, floats).numbers().error


def _read(name: str, values: pd.Series, levels: Any = None, role: str = "response") -> Response:
    if levels is not None:
        if (stray := ~(values.astype(object).isin(levels) | values.isna())).any():
            raise DesignError(f"The levels of {name!r} omit {show(values[stray].iloc[0])}. Add it.")
        codes = pd.Index(levels, tupleize_cols=False).get_indexer(values.astype(object))
        values = pd.Series(pd.Categorical.from_codes(codes, list(levels), ordered=True))
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        if is_ordinal(dtype):
            codes = values.cat.codes.to_numpy()
            keys = np.where(codes < 0, np.nan, codes + 1.0)
            return Response(name, keys, "ordinal", categories=tuple(dtype.categories))
        return _from_objects(name, role, values.astype(object))
    if dtype.kind in "fb":
        floats = values.to_numpy(float) if isinstance(dtype, np.dtype) else _floats(values)
        single = dtype.kind == "f" and _numpy_type(dtype).itemsize <= 4
        return Response(name, floats, precision=_SINGLE if single else 2 * EPSILON)
    if dtype.kind not in "iumM":
        return _from_objects(name, role, values)
    present = values.notna().to_numpy()
    whole = values if present.all() else values[present]
    if dtype.kind in "iu":
        return _from_integers(name, whole.to_numpy(_numpy_type(dtype)), present, "number", 1)
    if isinstance(dtype, pd.ArrowDtype):
        whole = whole.astype(object)
    if dtype.kind == "m":
        kind, index = "duration", pd.TimedeltaIndex(whole)
    else:
        kind, index = "date", pd.DatetimeIndex(whole)
    response = _from_integers(name, index.asi8, present, kind, _SECONDS[index.unit])
    return replace(response, zoned=getattr(index, "tz", None) is not None)


def _floats(values: pd.Series) -> Array:
    return values.to_numpy(dtype=float, na_value=np.nan)


def _spread(values: Array, present: Array) -> Array:
    """As floats in the rows that are ``present``, with NaN in the others."""
    if len(values) == len(present):
        return values.astype(float)
    filled = np.full(len(present), np.nan)
    filled[present] = values
    return filled


def _from_integers(name: str, whole: Array, present: Array, kind: str, per_unit: int) -> Response:
    """From whole numbers, or from times in ticks of which ``per_unit`` make a second."""
    if not len(whole):
        return Response(name, _spread(whole, present), kind)
    low, high = int(whole.min()), int(whole.max())
    if kind == "number" and max(-low, high) <= _EXACT:
        return Response(name, _spread(whole, present), precision=0.0)
    low = 0 if kind == "duration" else low
    # Unsigned arithmetic wraps to the right offset even when it exceeds the signed range.
    offsets = (whole - whole.dtype.type(low)).view(whole.dtype if low == 0 else np.uint64)
    keys = _spread(np.unique(whole, return_inverse=True)[1], present)
    offsets = _spread(offsets, present) / per_unit
    precision = 0.0 if per_unit == 1 and high - low <= _EXACT else 2 * EPSILON
    return Response(name, keys, kind, precision, offsets, Fraction(low, per_unit))


def _from_objects(name: str, role: str, values: pd.Series) -> Response:
    present = values.notna().to_numpy()
    items = values[present].astype(object)
    types = set(map(type, items.to_numpy()))

    def all_are(*kinds: type) -> bool:
        return all(issubclass(found, kinds) for found in types)

    if types and all_are(*_DURATIONS):
        return _read(name, pd.to_timedelta(values))
    if types and all_are(*_DATES):
        zoned = {getattr(item, "tzinfo", None) is not None for item in items}
        if len(zoned) > 1:
            raise DesignError(
                f"{name!r} mixes times with and without a time zone, which cannot be ordered. "
                "Give them all one, with .tz_localize(...)."
            )
        return replace(_read(name, pd.to_datetime(values, utc=True)), zoned=zoned.pop())
    if types and all_are(pd.Period):
        return _read(name, pd.Series(pd.PeriodIndex(values).to_timestamp()))
    if types and all_are(datetime.time):  # how spreadsheets hand over durations
        return _read(name, pd.to_timedelta(values.map(str, na_action="ignore")))
    if not all_are(numbers.Real, Decimal, np.bool_):
        if any(issubclass(found, numbers.Complex) for found in types) and all_are(numbers.Number):
            raise DesignError(f"The {role} {name!r} is complex and has no order. Use abs() of it.")
        raise text_response(name, role, values)
    exact = [item.item() if isinstance(item, np.generic) else item for item in items]
    try:
        floats = np.array(exact, dtype=float)
    except OverflowError:
        raise DesignError(f"{name!r} has values above 1e308. Take logarithms first.") from None
    integers = all_are(numbers.Integral)
    too_large = integers and np.abs(floats).max(initial=0) > _EXACT
    if not too_large and (all_are(float, np.floating) or len(set(exact)) == len(np.unique(floats))):
        return Response(name, _spread(floats, present), precision=0.0 if integers else 2 * EPSILON)
    # Floats cannot tell these apart, so they are ranked as they are.
    position = {value: i for i, value in enumerate(sorted(set(exact)))}
    origin = Fraction(min(exact, key=abs))
    offsets = [float(Fraction(x) - origin) if np.isfinite(float(x)) else float(x) for x in exact]
    keys = _spread(np.array([position[value] for value in exact]), present)
    return Response(name, keys, offsets=_spread(np.array(offsets), present), origin=origin)
