"""Read a formula with several terms into cells, and a design matrix with a row for each cell."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within, distinct_rows, indicator
from pdnonpar._errors import DesignError, FormulaError
from pdnonpar._inputs.checks.measurements import measurement_notes
from pdnonpar._inputs.checks.units import stray_level_notes
from pdnonpar._inputs.cleaning import cleaned, without_single_blocks
from pdnonpar._inputs.columns.column import Column
from pdnonpar._inputs.columns.factors import Factor, filled_cells, joined_factor
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.formulas.block_terms import block_terms
from pdnonpar._inputs.formulas.evaluation import evaluate
from pdnonpar._inputs.formulas.expansion import check_cells, expanded_terms
from pdnonpar._inputs.formulas.parsing import Formula, parse, written
from pdnonpar._inputs.formulas.terms import joined_terms, read_term
from pdnonpar._inputs.losses import accounted
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.records import Records, check_roles, read_records
from pdnonpar._inputs.source import Source
from pdnonpar._notes import announce, remark, warning

from .model_matrix import Term, Variable, model_matrix

MAX_THIN_TERMS = 32  # five crossed factors have 31
_MANY_EMPTY_CELLS = 64


@dataclass(frozen=True, eq=False)
class AnovaDesign:
    """Observations whose treatment codes are rows of ``design``.

    ``factors`` give each cell's level, for the categorical variables of the terms, and ``levels``
    that for every variable. ``blocks`` are the block terms, with a code for each observation; the
    data are laid out in the last. ``block_names`` are in the order of the formula.
    """

    data: Observations
    design: sparse.csr_array
    terms: tuple[Term, ...]
    factors: tuple[Factor, ...]
    levels: Mapping[str, Array]
    blocks: tuple[Factor, ...]
    block_names: tuple[str, ...]
    formula: Formula | None = None

    @property
    def display_names(self) -> dict[str, str]:
        """Those of the observations, and of each term."""
        return self.data.display_names

    @property
    def nests(self) -> list[Factor]:
        """The block terms that contain the last, the largest first."""
        return [b for b in self.blocks[:-1] if constant_within(b.codes, self.blocks[-1].codes)]

    @classmethod
    def of_treatments(cls, data: Observations) -> AnovaDesign:
        t, name = data.layout.n_treatments, data.treatment_name
        codes = np.arange(t)
        design = indicator(codes, t)[:, 1:]
        term = Term(name, codes[:-1], frozenset([name]), {0: codes}, {}, design)
        factor = Factor(
            name, codes, data.treatments, data.ordered, display=data.display_names[name]
        )
        blocks = []
        if data.blocks is not None:
            block = str(data.blocks.name)
            display = data.display_names[block]
            blocks.append(Factor(block, data.layout.block, data.blocks, display=display))
        names = tuple(block.name for block in blocks)
        return cls(data, design, (term,), (factor,), {name: codes}, tuple(blocks), names)


def _holds_numbers(values: pd.Series) -> bool:
    numeric = "floating", "integer", "mixed-integer-float", "decimal"
    return values.dtype.kind in "fiu" or pd.api.types.infer_dtype(values) in numeric


def _could_be_levels(column: Column) -> bool:
    """Whether the numbers are whole, or recur: a column of mostly distinct decimals is measured."""
    numbers = column.values.dropna().to_numpy(float)
    return np.array_equal(numbers, np.rint(numbers)) or 2 * len(np.unique(numbers)) <= len(numbers)


def _read_variable(code: str, source: Source, response: Column) -> Column | list[Response]:
    """The column of a factor, or the columns of a covariate."""
    named = source.named(code)
    column = named or evaluate(source, code, "term", allow_frame=True)
    if isinstance(column.values, pd.Series):
        if column.categorical or not _holds_numbers(column.values):
            return column
        if named and _could_be_levels(column):
            return column
        check_roles([response], [[column]], [])
    try:
        numbers = pd.DataFrame(column.values).astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise FormulaError(
            f"The term {code!r} gives several columns that are not all numbers. Write each as a "
            "term of its own."
        ) from None
    if np.isinf(numbers).any():
        raise DesignError(f"The covariate {column.name!r} has infinite values. Remove those rows.")
    text = f"{column.name} enters as a number. For categories, write C({code})."
    source.notes.append(remark("covariate", text))
    return [Response(column.name, part, display=column.display) for part in numbers.T]


def _coded(columns: Sequence[Response]) -> Variable:
    """A covariate, with a code for each distinct row of its columns."""
    numbers = np.column_stack([column.keys for column in columns])
    present, codes = ~np.isnan(numbers).any(axis=1), np.full(len(numbers), -1)
    distinct, inverse = np.unique(numbers[present], axis=0, return_inverse=True)
    codes[present] = inverse.ravel()
    return Variable(joined_factor(columns[:1], codes, pd.RangeIndex(len(distinct))), distinct)


def _is_setting(values: Factor, block: Factor) -> bool:
    """Whether a number was set, as a dose is, and not measured: its values recur in the blocks."""
    n_pairs = len(distinct_rows(np.column_stack([values.codes, block.codes]) + 1)[0])
    return 2 * n_pairs > len(values.labels) * len(block.labels)


def _block_columns(
    parts: Formula, source: Source, factors: dict[str, Column]
) -> list[list[Column]]:
    """The columns of each block term. ``factors`` are the treatments', by their code."""
    terms = block_terms(parts.block, source)
    found = [[c for code in term for c in joined_terms(source, code, "block")] for term in terms]
    for term, columns in zip(terms, found, strict=True):
        for code, factor in factors.items():
            if [column.identity for column in columns] == [factor.identity]:
                raise FormulaError(
                    f"{code!r} is given in two roles, as a treatment and as a block term. "
                    + _calls_for_one_role(parts, source, code, term[0])
                )
    return found


def _calls_for_one_role(parts: Formula, source: Source, code: str, block: str) -> str:
    """For a factor, such as a trial's site, that is ``code`` before the bar and ``block`` after."""
    terms = expanded_terms(parts.treatment, source)
    rest = [term for term in block_terms(parts.block, source) if term != (block,)]
    within = [set(term) for term in rest if block in term]
    # Rows and columns that cross within the sites leave no one error for the sites themselves.
    testable = all(within[0] <= other for other in within)
    kept = [term for term in terms if testable or term != (code,)]
    text = ""
    if kept:
        fixed = Formula(parts.response, written(kept), written(rest))
        text = f"For a test about these levels of it, use {fixed.call('np_anova')}. "
    if others := [term for term in terms if code not in term]:
        varying = written([(block,), *rest, *((block, *term) for term in others)])
        sampled = Formula(parts.response, written(others), varying)
        return f"{text}To generalise over its levels, use {sampled.call('np_anova')}."
    return text.strip() or "No one of the block terms within it gives its error. Keep one of them."


def _check_estimable(terms: list[tuple[str, ...]], widths: dict[str, int], n_cells: int) -> None:
    """Finding which contrasts the empty cells take is slow for many terms, so count them first."""
    n_parameters = sum(math.prod(widths[code] for code in term) for term in terms)
    if len(terms) > MAX_THIN_TERMS and n_parameters - n_cells > _MANY_EMPTY_CELLS:
        raise DesignError(
            f"These {len(terms):,} terms have {n_parameters:,} parameters, but the data fill only "
            f"{n_cells:,} cells. With so many empty cells the limit is {MAX_THIN_TERMS} terms. "
            "Leave out the higher interactions, as '(a + b + c)**2' does."
        )


def _ordered_blocks(records: Records) -> Records:
    """Without the block terms that say nothing, and with the one to lay the data out in last.

    That is the finest term above any crossing, or else the one with the most levels.
    """
    known = ~np.any([block.gaps for block in records.blocks], axis=0)
    if not (records.blocks and known.any()):
        return records
    codes = {block: block.codes[known] for block in records.blocks}
    unweighted = records.counts is None or records.counts.max() == 1
    n_levels = {block: np.count_nonzero(np.bincount(own)) for block, own in codes.items()}
    kept: list[Factor] = []
    for block in records.blocks:
        alike = (other for other in kept if n_levels[other] == n_levels[block])
        if unweighted and n_levels[block] == known.sum():
            text = f"Every block of {block.name!r} has a single observation, so it is the residual."
            alone = len(codes) == 1 and records.n_merged is None
            records = records.noted((warning if alone else remark)("residual", text))
        elif twin := next((b for b in alike if constant_within(codes[b], codes[block])), None):
            text = f"{block.name!r} groups the rows just as {twin.name!r} does, so it adds nothing."
            records = records.noted(remark("blocks", text))
        else:
            kept.append(block)
    kept = sorted(kept[::-1], key=n_levels.__getitem__)  # of equal ones, the first written is last
    main = kept[-1:]
    for at, block in enumerate(kept):
        if not all(constant_within(codes[block], codes[finer]) for finer in kept[at + 1 :]):
            break
        main = [block]
    return replace(records, blocks=(*(block for block in kept if block not in main), *main))


def _cleaned(records: Records, covariates: list[list[Response]], options: DataOptions) -> Records:
    """The formula's ``covariates`` join those of the records, so that they lose the same rows."""
    every = (*itertools.chain(*covariates), *records.covariates)
    records = _ordered_blocks(replace(records, covariates=every))
    if options.aggregate and records.block:
        # Rows that differ in a setting are no repeats of each other.
        coded = (_coded(columns).factor for columns in covariates)
        settings = [factor for factor in coded if _is_setting(factor, records.block)]
        records = replace(records, factors=(*records.factors, *settings))
    records = cleaned(records, options, grouped=True)
    if options.aggregate or (records.losses and len(records.blocks) > 1):
        records = _ordered_blocks(records)
    if len(records.blocks) == 1:
        # A block of one observation still tells of whatever is compared between blocks.
        (block,) = records.blocks
        codes = [f.codes for f in records.factors if len(f.labels) > 1]
        codes += [covariate.keys for covariate in records.covariates]
        if block.sizes.max() <= 1 or not any(constant_within(c, block.codes) for c in codes):
            records = without_single_blocks(records)
    records = accounted(records)
    if len(records.blocks) == 1 and len(records.factors) > 1:
        records = records.noted(*stray_level_notes(records.factors, records.blocks[0]))
    announce(records.notes)
    return records


def read_anova(formula: str, frame: pd.DataFrame, options: DataOptions) -> AnovaDesign:
    parts, source = parse(formula), Source(frame, options)
    response, terms = read_term(source, parts.response), expanded_terms(parts.treatment, source)
    read = {c: _read_variable(c, source, response) for c in dict.fromkeys(itertools.chain(*terms))}
    columns = {code: found for code, found in read.items() if isinstance(found, Column)}
    covariates = [found for found in read.values() if isinstance(found, list)]
    blocks = _block_columns(parts, source, columns)
    records = read_records(source, response, [[column] for column in columns.values()], blocks)
    names = [block.name for block in records.blocks]
    for factor in records.factors:
        factor.check_size("level")
    if len(terms) > 1:
        for code, factor in zip(columns, records.factors, strict=False):
            if source.named(code):  # C(x) says that it is meant as a factor
                records = records.noted(*measurement_notes(factor))
    records = _cleaned(records, covariates, options)

    # Take each variable back from the cleaned records, in the order in which it went in.
    factors, numbers = iter(records.factors), iter(records.covariates)
    variables = {
        code: Variable(next(factors))
        if isinstance(found, Column)
        else _coded([next(numbers) for _ in found])
        for code, found in read.items()
    }
    records = replace(records, covariates=tuple(numbers))  # those of covariates= are left
    for covariate in records.covariates:
        covariate.require_finite("A linear term", "Remove those rows.")
        if covariate.name in variables:
            raise FormulaError(f"{covariate.name!r} is in the formula and in covariates. Keep one.")
        variables[covariate.name] = _coded([replace(covariate, keys=covariate.numbers().values)])
        terms = sorted([*terms, (covariate.name,)], key=len)
    for variable in variables.values():
        if variable.numbers is None:
            check_cells([variable.factor], "")
    by_cell, cell = filled_cells([variable.factor for variable in variables.values()])
    n_cells = len(by_cell[0].codes)
    widths = {c: len(v.factor.labels) - 1 if v.numbers is None else 1 for c, v in variables.items()}
    _check_estimable(terms, widths, n_cells)
    numbered = Factor(parts.treatment, cell, pd.RangeIndex(n_cells))
    data = Observations.of(records, numbered, options)
    for term in terms:
        joined = joined_factor([variables[code].factor for code in term], cell, numbered.labels)
        data.display_names[joined.name] = joined.display
    # From here on, a variable has a code for each cell.
    variables = {
        code: Variable(factor, variables[code].numbers)
        for code, factor in zip(variables, by_cell, strict=True)
    }
    return AnovaDesign(
        data,
        *model_matrix(terms, variables, data.layout.replicates),
        tuple(variable.factor for variable in variables.values() if variable.numbers is None),
        {code: variable.factor.codes for code, variable in variables.items()},
        tuple(block.take(data.order) for block in records.blocks),
        tuple(sorted((block.name for block in records.blocks), key=names.index)),
        parts,
    )
