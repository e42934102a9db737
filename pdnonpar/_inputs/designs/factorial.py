"""Read fully crossed factors, and the independent units that were observed under them."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within
from pdnonpar._errors import DesignError, FormulaError, counted, listing, show
from pdnonpar._inputs.checks.units import stray_level_notes
from pdnonpar._inputs.cleaning import cleaned
from pdnonpar._inputs.columns.factors import Factor, filled_cells, joined_factor, joined_labels
from pdnonpar._inputs.formulas.expansion import check_cells, expanded_terms
from pdnonpar._inputs.formulas.parsing import Formula, n_terms, parse
from pdnonpar._inputs.formulas.terms import covariate_hint, joined_terms, read_term
from pdnonpar._inputs.losses import accounted, n_absent
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.records import read_records
from pdnonpar._inputs.source import Source
from pdnonpar._notes import announce

MAX_CELLS = 256


@dataclass(frozen=True, eq=False)
class Crossed:
    """The treatments of ``data`` are the cells, the last factor running fastest.

    Its blocks are the units. ``factors`` have a code for each cell.
    """

    data: Observations
    factors: tuple[Factor, ...]
    within: tuple[bool, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(factor.labels) for factor in self.factors)

    @property
    def display_names(self) -> dict[str, str]:
        return self.data.display_names

    @property
    def unit(self) -> Array | None:
        return None if self.data.blocks is None else self.data.layout.block

    def positions(self, name: str, term: Any) -> list[int]:
        """The factors that 'a', 'a:b' or ['a', 'b'] names."""
        known = [factor.name for factor in self.factors]
        bare = [factor.display for factor in self.factors]
        parts = term if isinstance(term, list | tuple) else [term]
        if isinstance(term, str) and term not in known and term not in bare:
            parts = [part.strip(" `") for part in re.split("[:*]", term)]
        found = []
        for part in parts:
            names = known if part in known else bare
            if part in names:
                found.append(names.index(part))
        if not parts or len(set(found)) < len(parts):
            raise DesignError(
                f"{name} must name factors of the model ({listing(known)}), each once, as in "
                f"{':'.join(known)!r}; got {show(term)}."
            )
        return found

    def levels(self, factors: Sequence[int]) -> Array:
        """Each cell's position among the combinations of these factors."""
        chosen = [self.factors[i] for i in factors]
        return np.ravel_multi_index([f.codes for f in chosen], [len(f.labels) for f in chosen])

    def index(self, factors: Sequence[int]) -> pd.Index:
        return _combinations([self.factors[i] for i in factors])


def _combinations(factors: Sequence[Factor]) -> pd.Index:
    if len(factors) == 1:
        return factors[0].index
    return pd.MultiIndex.from_product([factor.index for factor in factors])


def flat(index: pd.Index) -> pd.Index:
    """Combinations of labels as text, joined by colons."""
    return index if index.nlevels == 1 else joined_labels(index).rename(":".join(index.names))


def _factor_codes(parts: Formula, source: Source) -> list[str]:
    if n_terms(parts.block or "", source) > 1:
        raise FormulaError(
            "After '|' comes one factor, the independent units, but the formula gives "
            f"{parts.block!r}. If two columns name a unit together, write a:b. For blocks and "
            f"whole plots use {parts.call('np_anova')}."
        )
    terms = expanded_terms(parts.treatment, source)
    codes = list(dict.fromkeys(itertools.chain(*terms)))
    if len(terms) < 2 ** len(codes) - 1:
        raise FormulaError(
            f"factorial tests every term of fully crossed factors, but {parts.treatment!r} leaves "
            f"some out. Use {parts.calls_for_factors(source)}."
            + covariate_hint(source, parts, "factorial")
        )
    return codes


def _check_size(factors: Sequence[Factor]) -> None:
    if (n_cells := math.prod(len(factor.labels) for factor in factors)) > MAX_CELLS:
        sizes = ", ".join(
            f"{factor.name!r} has {counted(len(factor.labels), 'level')}" for factor in factors
        )
        raise DesignError(
            f"These factors make {n_cells:,} cells, and the limit is {MAX_CELLS}: {sizes}. Every "
            "factor is categorical, and a subject goes after '|'. A number to adjust for goes in "
            "covariates=. For many levels use df.blocks.np_anova."
        )


def read_crossed(formula: str, frame: pd.DataFrame, options: DataOptions) -> Crossed:
    parts, source = parse(formula), Source(frame, options)
    response = read_term(source, parts.response)
    columns = [[read_term(source, code, "term")] for code in _factor_codes(parts, source)]
    records = read_records(source, response, columns, [joined_terms(source, parts.block, "block")])
    _check_size(records.factors)
    absent = 0 if options.missing == "drop_blocks" else n_absent(records)
    records = accounted(cleaned(records, options, grouped=True), absent)
    if (unit := records.block) is not None:
        records = records.noted(*stray_level_notes(records.factors, unit))
    announce(records.notes)

    factors, codes = filled_cells(records.factors)
    check_cells(factors, "Drop the rows of a level, or join the columns into one factor.")
    labels = flat(_combinations(factors))
    data = Observations.of(records, joined_factor(factors, codes, labels), options)
    within = (bool(unit and not constant_within(f.codes, unit.codes)) for f in records.factors)
    return Crossed(replace(data, block_noun="unit"), tuple(factors), tuple(within))
