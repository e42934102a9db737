"""The three ways to name one treatment factor and its blocks: a formula, keywords or arrays."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._errors import DesignError, FormulaError

from .columns.column import Column
from .columns.response import Response, read_covariate, read_response
from .formulas.parsing import parse, parse_layout
from .formulas.terms import joined_terms, read_term
from .options import DataOptions
from .records import Records, read_records
from .source import Source


def from_formula(
    formula: str,
    frame: pd.DataFrame,
    options: DataOptions,
    *,
    one_sample: bool = False,
    read: Callable[[Column], Response] = read_response,
) -> Records:
    """``one_sample`` also allows ``y ~ 1``."""
    parts, source = parse(formula), Source(frame, options)
    response = read_term(source, parts.response)
    alone = one_sample and parts.treatment == "1"
    treatment = [] if alone else joined_terms(source, parts.treatment, "treatment", parts)
    block = joined_terms(source, parts.block, "block", parts)
    return read_records(source, response, [treatment], [block], read)


def from_layout(formula: str, frame: pd.DataFrame, options: DataOptions) -> Records:
    """From a formula whose response may be left out."""
    parts, source = parse_layout(formula), Source(frame, options)
    if parts.response != "_" or "_" in source:
        return from_formula(formula, frame, options)
    treatment = joined_terms(source, parts.treatment, "treatment")
    block = joined_terms(source, parts.block, "block")
    records = layout_records(source, treatment, block).expanded()
    return replace(records, response=Response("_", np.arange(len(records)) * 1.0))


def layout_records(
    source: Source, treatment: list[Column], block: list[Column], name: str = "_"
) -> Records:
    """Records whose response is a stand-in, which advice calls by this name."""
    untied = Column(name, pd.Series(np.arange(len(treatment[0].values))), label="_")
    return read_records(source, untied, [treatment], [block])


def from_call(
    frame: pd.DataFrame,
    formula: str | None,
    response: Hashable | None,
    treatment: Any,
    block: Any,
    options: DataOptions,
) -> Records:
    """From a formula, or else from column labels, which are never evaluated."""
    if formula is not None and response is None and treatment is None and block is None:
        return from_formula(formula, frame, options)
    if formula is not None or response is None or treatment is None:
        raise FormulaError(
            "Give either a formula, 'response ~ treatment | block', or the keywords response=, "
            "treatment= and, if there are blocks, block=; not a mixture."
        )
    source = Source(frame, options)
    factors, blocks = [source.columns(treatment)], [source.columns(block)]
    return read_records(source, source.column(response), factors, blocks)


def from_arrays(endog: Any, treatment: Any, block: Any, options: DataOptions) -> Records:
    given = {"y": endog, "treatment": treatment}
    if block is not None:
        given["block"] = block
    covariates = _covariate_arrays(options.covariates)
    given |= {f"covariate {i}": values for i, values in enumerate(covariates, 1)}
    indexes = [values.index for values in given.values() if isinstance(values, pd.Series)]
    arrays = {role: _as_series(role, values) for role, values in given.items()}
    if len({len(values) for values in arrays.values()}) > 1:
        lengths = ", ".join(f"{role} has {len(values)}" for role, values in arrays.items())
        raise DesignError(f"The arrays must be equally long, but {lengths}.")
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DesignError(
            "The Series have different indexes. Align them, or pass .to_numpy() of each to "
            "match them by position."
        )
    frame, options = pd.DataFrame(arrays), replace(options, covariates=None)
    source = Source(frame.set_axis(indexes[0]) if indexes else frame, options)
    names = {role: getattr(values, "name", None) for role, values in given.items()}
    response, factor, *others = (
        Column(str(role if name is None else name), source.column(role).values, label=role)
        for role, name in names.items()
    )
    blocks = [] if block is None else [others.pop(0)]
    records = read_records(source, response, [[factor]], [blocks])
    if len({column.name for column in others}) < len(others):  # as x and x**2 have one name
        others = [Column(f"{column.name} {i}", column.values) for i, column in enumerate(others, 1)]
    return replace(records, covariates=tuple(map(read_covariate, others)))


def _covariate_arrays(given: Any) -> list[Any]:
    """One array, a list of arrays, or a table with a column for each."""
    if isinstance(given, pd.DataFrame):
        return [values for _, values in given.items()]
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return list(given.T)
    if isinstance(given, list | tuple) and all(map(np.iterable, given)):
        return list(given)
    return [] if given is None else [given]


def _as_series(role: str, values: Any) -> pd.Series:
    is_sequence = np.iterable(values) and not isinstance(values, str | set | frozenset)
    if not is_sequence or getattr(values, "ndim", 1) != 1:
        raise DesignError(
            f"{'endog' if role == 'y' else role} must be one-dimensional, with one value for "
            "each observation, in order: a list or an array, and no set. For column names use "
            "df.blocks.fit, and for a table with a column per treatment df.blocks.fit_wide."
        )
    if isinstance(values, np.ma.MaskedArray):
        values = pd.Series(values.data, dtype=object).mask(np.ma.getmaskarray(values))
    return pd.Series(values).reset_index(drop=True)
