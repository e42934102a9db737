"""Read a formula with several terms into cells, and a design matrix with a row for each cell."""

from __future__ import annotations

import itertools
import math
import re
import tokenize
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import Array
from .._core.layout import distinct_rows, indicator
from .._errors import DesignError, FormulaError, counted, listing, show
from .factors import MAX_TREATMENTS, Factor, read_factor
from .formula import find, parse, split
from .observations import Observations, prepare, usable_rows
from .options import DataOptions
from .records import Records, two_roles
from .response import read_response
from .terms import Categories, Source, shape_of

_MAX_DESIGN_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Term:
    """Some columns of the design, and the variables that they come from."""

    name: str
    columns: Array
    variables: frozenset[str]


@dataclass(frozen=True, eq=False)
class Factorial:
    """Observations whose treatment codes are rows of ``design``.

    The blocks of ``data`` are absorbed. Further block factors are the terms ``other_blocks``.
    ``factors`` give each cell's level, for the categorical variables that are not blocks.
    """

    data: Observations
    design: sparse.csr_array
    terms: tuple[Term, ...]
    factors: tuple[Factor, ...]
    other_blocks: tuple[Term, ...] = ()
    block_names: tuple[str, ...] = ()

    @classmethod
    def of_treatments(cls, data: Observations) -> Factorial:
        t, name = data.layout.n_treatments, data.treatment_name
        codes = np.arange(t)
        term = Term(name, codes[:-1], frozenset([name]))
        blocks = () if data.blocks is None else (str(data.blocks.name),)
        factor = Factor(name, codes, data.treatments)
        return cls(data, indicator(codes, t)[:, 1:], (term,), (factor,), (), blocks)


@dataclass(frozen=True, eq=False)
class _Variable:
    """A factor, or a covariate whose ``numbers`` have a row for each of its codes."""

    factor: Factor
    numbers: Array | None = None
    label: Hashable = None


def _terms(text: str, source: Source) -> list[tuple[str, ...]]:
    """The terms that patsy expands the text to, each as the code of its variables."""
    import patsy

    names: dict[str, str] = {}

    def hide(name: str) -> str:
        return names.setdefault(name, f"_name_{len(names)}_")

    def restore(code: str) -> str:
        return re.sub(r"_name_(\d+)_", lambda match: list(names)[int(match[1])], code)

    def hide_columns(part: str, symbols: str) -> str:
        if part in source and not part.isdigit():
            return hide(part)
        if not symbols or "**" in part and symbols[0] == "*":
            return re.sub("`[^`]*`", lambda match: hide(match[0]), part)
        parts = split(part, symbols[0], source)
        return symbols[0].join(hide_columns(piece, symbols[1:]) for piece in parts)

    hidden = hide_columns(text, "+*:")
    if find(hidden, "#"):
        source.evaluate(text, "term")  # says that it is no column, and would be cut short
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


def _holds_numbers(values: pd.Series) -> bool:
    numeric = "floating", "integer", "mixed-integer-float", "decimal"
    return values.dtype.kind in "fiu" or pd.api.types.infer_dtype(values) in numeric


def _variable(code: str, source: Source, rows: Array | None, notes: list[str]) -> _Variable:
    column, numbers = source.named(code), None
    if column is None:
        value, about = source.evaluate(code, "term")
        shape = shape_of(value) or ()
        if len(shape) == 2 and shape[0] == len(source.frame) and shape[1]:
            try:
                numbers = pd.DataFrame(value).to_numpy(float, na_value=np.nan)
            except (TypeError, ValueError):
                raise FormulaError(
                    f"The term {code!r} gives several columns that are not all numbers. Write "
                    "each as a term of its own."
                ) from None
        else:
            column = source.described(code, value, about)
            if not isinstance(value, Categories) and _holds_numbers(column.values):
                numbers = column.values.astype("Float64").to_numpy(float, na_value=np.nan)[:, None]
    elif _holds_numbers(column.values):
        values = column.take(rows).values.dropna().to_numpy(float)
        if (values != np.rint(values)).any() and 2 * len(np.unique(values)) > len(values):
            numbers = column.values.astype("Float64").to_numpy(float, na_value=np.nan)[:, None]
    if numbers is None:
        assert column is not None
        factor = read_factor([column.take(rows)])
        factor.check_size("level")
        factor.warn_of_lookalikes()
        return _Variable(factor, label=column.label)
    name = code if column is None else column.name
    numbers = numbers if rows is None else numbers[rows]
    if np.isinf(numbers).any():
        raise DesignError(f"The covariate {name!r} has infinite values. Remove those rows.")
    notes.append(f"{name} enters as a number. For categories, write C({code}).")
    present = ~np.isnan(numbers).any(axis=1)
    distinct, inverse = np.unique(numbers[present], axis=0, return_inverse=True)
    codes = np.full(len(numbers), -1)
    codes[present] = inverse.ravel()
    return _Variable(
        Factor(name, codes, pd.RangeIndex(len(distinct))), distinct, column and column.label
    )


def read_factorial(formula: str, frame: pd.DataFrame, options: DataOptions) -> Factorial:
    parts, source = parse(formula), Source(frame)
    rows, notes = source.rows(options), list[str]()
    column = source.term(parts.response).take(rows)
    terms = _terms(parts.treatment, source)
    codes = dict.fromkeys(itertools.chain(*terms))
    variables = {code: _variable(code, source, rows, notes) for code in codes}
    blocks = [
        read_factor([part.take(rows) for part in source.crossed(text, "block")])
        for text in (split(parts.block, "+", source) if parts.block else [])
    ]
    factors = [*(variable.factor for variable in variables.values()), *blocks]
    names = [column.name, *(factor.name for factor in factors)]
    twice: list[Hashable] = [name for name in names if names.count(name) > 1]
    twice += [
        v.label for v in variables.values() if column.label is not None and v.label == column.label
    ]
    if twice:
        raise two_roles(twice[0])
    if options.levels is not None:
        raise FormulaError("With several factors, order each in the formula: C(a, levels=[...]).")
    response = read_response(column)
    keep, dropped = usable_rows(response, factors, column.values.index, options.missing)
    kept, block_names = np.flatnonzero(keep), tuple(block.name for block in blocks)
    blocks = sorted((block.take(kept).used() for block in blocks), key=lambda b: -len(b.labels))
    for block in blocks[1:]:
        block.warn_of_lookalikes()
        block.check_size("level of a second block factor")
    crossed = [*(variable.factor.take(kept) for variable in variables.values()), *blocks[1:]]
    cells, cell, _ = distinct_rows(np.column_stack([factor.codes for factor in crossed]))
    records = Records(
        response.take(kept),
        Factor(parts.treatment, cell, pd.RangeIndex(len(cells))),
        blocks[0] if blocks else None,
        column.values.index[kept],
        notes=(*dropped, *notes),
    )
    data = prepare(records, options, keep_singles=len(blocks) > 1, named_cells=False)
    cells = cells[data.treatments]
    crossed = [replace(factor, codes=cells[:, i]) for i, factor in enumerate(crossed)]
    per_cell = {
        code: _Variable(factor if variable.numbers is not None else factor.used(), variable.numbers)
        for (code, variable), factor in zip(variables.items(), crossed, strict=False)
    }
    design, model_terms = _design(terms, per_cell, len(cells))
    other_blocks = []
    for block in crossed[len(variables) :]:
        dummies = indicator(block.codes, len(block.labels))[:, 1:]
        columns = design.shape[1] + np.arange(dummies.shape[1])
        other_blocks.append(Term(block.name, columns, frozenset([block.name])))
        design = sparse.csr_array(sparse.hstack([design, dummies]))
    categorical = tuple(v.factor for v in per_cell.values() if v.numbers is None)
    return Factorial(data, design, model_terms, categorical, tuple(other_blocks), block_names)


def _check_cells(factors: list[Factor]) -> None:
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
            " with ".join(
                f"{f.name}={show(f.labels[i])}" for f, i in zip(factors, cell, strict=True)
            )
            for cell in itertools.product(*(range(len(factor.labels)) for factor in factors))
            if cell not in present
        )
        raise DesignError(
            f"The interaction {':'.join(factor.name for factor in factors)} has "
            f"{counted(n_empty, 'empty cell')}: {listing(empty, 4, quote=False)}. Leave the "
            "interaction out, drop a level, or join the columns into one factor."
        )


def _design(
    terms: list[tuple[str, ...]], variables: dict[str, _Variable], n_cells: int
) -> tuple[sparse.csr_array, tuple[Term, ...]]:
    """Sum-to-zero columns without the intercept, which absorbing the blocks supplies."""
    import patsy

    width = 0
    for term in terms:
        members = [variables[code] for code in term]
        _check_cells([member.factor for member in members if member.numbers is None])
        width += math.prod(
            len(m.factor.labels) if m.numbers is None else m.numbers.shape[1] for m in members
        )
    if width > MAX_TREATMENTS or width * n_cells > _MAX_DESIGN_CELLS:
        raise DesignError(
            f"These terms need about {width:,} columns for {n_cells:,} cells, which is past the "
            f"limit of {MAX_TREATMENTS:,} columns or {_MAX_DESIGN_CELLS:,} entries. Put a factor "
            "with many levels after '|', where it is absorbed."
        )
    lookups, values = {}, {}
    for code, variable in variables.items():
        factor, numbers = variable.factor, variable.numbers
        if numbers is None:
            values[code] = pd.Categorical.from_codes(factor.codes, range(len(factor.labels)))
            lookups[code] = patsy.LookupFactor(code, force_categorical=True, contrast=patsy.Sum)
        else:
            values[code], lookups[code] = numbers[factor.codes], patsy.LookupFactor(code)
    described = [patsy.Term([lookups[code] for code in term]) for term in terms]
    matrix = patsy.dmatrix(patsy.ModelDesc([], [patsy.INTERCEPT, *described]), values)
    spans, columns = matrix.design_info.term_slices, np.arange(matrix.shape[1]) - 1
    named = tuple(
        Term(
            ":".join(variables[code].factor.name for code in term),
            columns[spans[key]],
            frozenset(term),
        )
        for term, key in zip(terms, described, strict=True)
    )
    matrix = np.array(matrix)[:, 1:]
    if any(variable.numbers is not None for variable in variables.values()):
        matrix -= matrix.mean(axis=0)  # or a large offset would pass for collinearity
    return sparse.csr_array(matrix), named
