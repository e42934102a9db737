"""Expand a formula of several factors into terms, and check that their levels are crossed."""

import itertools
import math
import re
import tokenize
from collections.abc import Iterable, Sequence
from typing import Any

from pdnonpar._errors import DesignError, FormulaError, counted, listing, show
from pdnonpar._inputs.columns.factors import MAX_TREATMENTS, Factor
from pdnonpar._inputs.source import Source

from .evaluation import evaluate
from .parsing import check_terms, find, split


def expanded_terms(text: str, source: Source) -> list[tuple[str, ...]]:
    """The terms that patsy expands the text to, each as the code of its variables."""
    import patsy

    check_terms(text, source, MAX_TREATMENTS)
    names: dict[str, str] = {}

    def hide(name: str) -> str:
        """A stand-in for a column's name, in which patsy could find operators."""
        return names.setdefault(name, f"_name_{len(names)}_")

    def restore(code: str) -> str:
        return re.sub(r"_name_(\d+)_", lambda match: list(names)[int(match[1])], code)

    def hide_columns(part: str, symbols: str) -> str:
        if part in source and not part.isdigit():
            return hide(part)
        if not symbols or ("**" in part and symbols[0] == "*"):
            return re.sub("`[^`]*`", lambda match: hide(match[0]), part)
        parts = split(part, symbols[0], source)
        return symbols[0].join(hide_columns(piece, symbols[1:]) for piece in parts)

    hidden = hide_columns(text, "+*:")
    if find(hidden, "#"):
        evaluate(source, text, "term")  # says that it is no column, and would be cut short
    try:
        terms = patsy.ModelDesc.from_formula(hidden).rhs_termlist
    except (patsy.PatsyError, SyntaxError, tokenize.TokenError, AssertionError) as error:
        raise FormulaError(
            f"The terms {text!r} are malformed: {getattr(error, 'message', error)}. "
            "Write them as in statsmodels, "
            "such as 'a + b' or 'a * b', with backticks around names that have symbols."
        ) from None
    found = [tuple(restore(factor.code) for factor in term.factors) for term in terms]
    if not any(found):
        raise FormulaError(f"The formula has no factor to test in {text!r}. Write 'y ~ a * b'.")
    return sorted(filter(None, found), key=len)


def check_cells(factors: list[Factor], way_out: str) -> None:
    """A term is estimable only if every combination of its levels occurs."""
    for factor in factors:
        if len(factor.labels) < 2:
            raise DesignError(
                f"{factor.name!r} has only one level, {listing(factor.labels)}, so there is "
                "nothing to compare. Leave it out of the formula."
            )
    present = set(zip(*(factor.codes.tolist() for factor in factors), strict=True))
    n_empty = math.prod(len(factor.labels) for factor in factors) - len(present)
    if factors and n_empty:
        empty = (
            cell_name(factors, cell)
            for cell in itertools.product(*(range(len(factor.labels)) for factor in factors))
            if cell not in present
        )
        raise DesignError(
            f"The interaction {':'.join(factor.name for factor in factors)} has "
            f"{counted(n_empty, 'empty cell')}: {listing(empty, 4, quote=False)}. {way_out}"
        )


def cell_name(factors: Sequence[Factor], cell: Iterable[Any]) -> str:
    return " with ".join(
        f"{f.name}={show(f.labels[i])}" for f, i in zip(factors, cell, strict=True)
    )
