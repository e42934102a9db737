"""The errors and the warning that the library raises, and the checks on plain arguments."""

import difflib
import numbers
import sys
import warnings
from collections.abc import Collection, Iterable
from itertools import islice
from types import FrameType
from typing import Any

import numpy as np


class FormulaError(ValueError):
    """A formula is malformed, or names a column that the frame does not have.

    It is a ``ValueError``.
    """


class DesignError(ValueError):
    """The data or their layout do not allow the analysis that was asked for.

    It is a ``ValueError``. The message names the cause, and a way out.
    """


class UnorderedError(DesignError):
    """A column holds words, where an order is needed."""


class ExactLimitError(ValueError):
    """An exact distribution would take too much time or memory.

    It is a ``ValueError``. The message names a method that is quicker.
    """


class DesignWarning(UserWarning):
    """The analysis ran, but something about the data deserves a look.

    It is a ``UserWarning``. To stop at any such warning, call
    ``warnings.simplefilter("error", pnp.DesignWarning)``.
    """


def caller_depth() -> int:
    """How many frames lie between the function that asks and the user's code."""
    frame: FrameType | None = sys._getframe(1)
    depth = 0
    while frame is not None and _is_ours(frame):
        frame, depth = frame.f_back, depth + 1
    return depth


def _is_ours(frame: FrameType) -> bool:
    # Frames of pandas count too, so that df.pipe(...) sees the variables of whoever called it.
    return str(frame.f_globals.get("__package__")).partition(".")[0] in ("pdnonpar", "pandas")


def warn_unused(reason: str, **given: bool) -> None:
    """Say of the options that were ``given`` that they have no effect on this call."""
    if names := [name for name in given if given[name]]:
        text = f"{' and '.join(names)} {'has' if len(names) == 1 else 'have'} no effect {reason}"
        warnings.warn(text, DesignWarning, stacklevel=caller_depth() + 1)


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


def impossible(what: str) -> DesignError:
    """The error for what no data should lead to, raised rather than report a number."""
    return DesignError(
        f"{what}, so there is no result. Check the data for extreme values and unusual column "
        "types; if they look ordinary, this is a fault in pdnonpar."
    )


_SPELLINGS = {
    "response=, or the formula 'response ~ treatment | block'": "dv val_col y_col y endog value",
    "treatment=, or the formula 'response ~ treatment | block'": "within between group groups "
    "group_col factor x",
    "block=, or the formula 'response ~ treatment | block'": "subject block_col blocks strata id",
    "'rng'": "seed random_state random_seed",
    "n_resamples=": "nresample n_perm nperm n_permutations permutations B",
    "p_adjust=": "padjust padj adjust p_adjust_method",
    "missing=": "nan_policy na_action na_rm dropna",
    "method='exact'": "exact",
    "alternative=": "tail",
    "covariates= in df.blocks.fit, factorial, np_anova or brunner_munzel_test; a wide frame of "
    "visits needs melt() first": "covariates covariate covar",
    "freq_weights=, for counts of rows": "weights weight counts count freq frequency",
}


def unexpected_keyword(name: str, known: Collection[str]) -> TypeError:
    """For an argument that another library spells so, or that is mistyped."""
    ours = [spelling for spelling, theirs in _SPELLINGS.items() if name in theirs.split()]
    ours += [f"{close}=" for close in difflib.get_close_matches(name, known, 1)]
    hint = f" Use {ours[0]}." if ours else ""
    return TypeError(
        f"Unexpected keyword argument {name!r}.{hint} The options are {listing(known, 20)}."
    )


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not (value is None or isinstance(value, str | numbers.Integral)) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices, 20)}; got {show(value)}.")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {show(value)}.")


def check_count(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, numbers.Real) and value < 1e300 and float(value).is_integer()
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {show(value)}.")
    return int(value)


def check_probability(name: str, value: Any, example: float = 0.05) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as {example}; got {show(value)}."
        )
    return float(value)


SIDE_NAMES = {0: "two-sided", 1: "greater", -1: "less"}
_SIDES = {"two-sided": 0, "greater": 1, "less": -1, "larger": 1, "smaller": -1}


def check_alternative(alternative: str, **synonyms: int) -> tuple[int, str]:
    """The side of a test (1, -1, or 0 for both) and the name to report it by."""
    sides = {**synonyms, **_SIDES}
    check_choice("alternative", alternative, sides)
    side = sides[alternative]
    return side, next(name for name in sides if sides[name] == side)
