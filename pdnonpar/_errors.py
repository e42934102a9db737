"""The errors and the warning that the library raises, and the checks on plain arguments."""

from __future__ import annotations

import numbers
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from types import FrameType
from typing import Any

import numpy as np

_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


class FormulaError(ValueError):
    """A formula is malformed, or names a column that the frame does not have."""


class DesignError(ValueError):
    """The data or their layout do not allow the analysis that was asked for."""


class ExactLimitError(ValueError):
    """An exact distribution would take too much time or memory."""


class DesignWarning(UserWarning):
    """The analysis ran, but something about the data deserves a look."""


def caller_depth() -> int:
    """How many frames lie between the function that asks and the user's code."""
    frame: FrameType | None = sys._getframe(1)
    depth = 0
    while frame is not None and frame.f_globals.get("__package__", None) and _is_ours(frame):
        frame, depth = frame.f_back, depth + 1
    return depth


def _is_ours(frame: FrameType) -> bool:
    # Frames of pandas count too, so that df.pipe(...) sees the variables of whoever called it.
    return frame.f_globals["__package__"].partition(".")[0] in ("pdnonpar", "pandas")


def warn(message: str) -> None:
    """Issue a DesignWarning that points at the user's line."""
    if (held := _held.get()) is not None:
        held.append(message)
    else:
        warnings.warn(message, DesignWarning, stacklevel=caller_depth() + 1)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of ``warn`` instead, without touching other threads' filters."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def show(label: Any) -> str:
    """A label as the user would type it."""
    if isinstance(label, tuple):
        return f"({', '.join(map(show, label))})"
    return repr(str(label)) if isinstance(label, str) else str(label)


def listing(labels: Iterable[Any], most: int = 8, *, quote: bool = True) -> str:
    """The first few labels, for a message."""
    first = [show(label) if quote else str(label) for label in islice(labels, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def counted(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not (value is None or isinstance(value, str | numbers.Integral)) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices, 20)}; got {show(value)}.")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {show(value)}.")


def check_count(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {show(value)}.")
    return int(value)


def check_probability(name: str, value: Any, example: float = 0.05) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as {example}; got {show(value)}."
        )
    return float(value)


_SIDES = {"two-sided": 0, "greater": 1, "less": -1, "larger": 1, "smaller": -1}


def check_alternative(alternative: str, **synonyms: int) -> tuple[int, str]:
    """The side of a test (1, -1, or 0 for both) and the name to report it by."""
    sides = {**synonyms, **_SIDES}
    check_choice("alternative", alternative, sides)
    side = sides[alternative]
    return side, next(name for name in sides if sides[name] == side)
