"""Give each treatment term its stratum: a block term, whose levels are the units of its test."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import arrange, constant_within, distinct_rows, indicator
from pdnonpar._errors import DesignError
from pdnonpar._inputs.columns.factors import Factor, single_group
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._inputs.designs.model_matrix import Term

from .balance import check_balance, parent_advice
from .codes import fingerprint_weights, one_of_each
from .stratum import Scores, Stratum, Units


class Structure:
    """The block terms, from the observations up.

    ``above`` has the block terms that contain each, and ``held`` the terms tested against it.
    """

    def __init__(self, model: AnovaDesign) -> None:
        self.model, nobs = model, model.data.layout.nobs
        # The observations count as the finest block term, with no name.
        self.rows = Factor("", np.arange(nobs), pd.RangeIndex(nobs))
        blocks = sorted(model.blocks[::-1], key=lambda block: -len(block.labels))  # finest first
        self.above = {self.rows: blocks} | {
            block: [other for other in blocks[i + 1 :] if constant_within(other.codes, block.codes)]
            for i, block in enumerate(blocks)
        }
        self.held: dict[Factor, list[Term]] = {block: [] for block in self.above}
        for term in model.terms:
            if len(term.columns):
                self.held[self._home(term)].append(term)

    def _finest(self, blocks: Sequence[Factor]) -> list[Factor]:
        return [b for b in blocks if not any(b in self.above[other] for other in blocks)]

    def _coarsest(self, blocks: Sequence[Factor]) -> list[Factor]:
        return [b for b in blocks if not set(self.above[b]) & set(blocks)]

    def _home(self, term: Term) -> Factor:
        """The coarsest block term within whose levels the term's contrasts are constant."""
        values = _fingerprints(self.model.design, term)[self.model.data.layout.treatment]
        blocks = [b for b in self.above[self.rows] if _is_constant(values, b.codes)]
        first, *others = self._coarsest(blocks) or [self.rows]
        if others:
            raise DesignError(
                f"{term.name!r} is constant within {first.name!r} and within {others[0].name!r}, "
                f"and neither contains the other. {parent_advice(self.model, first, others[0])}"
            )
        return first

    def _is_crossed(self, block: Factor) -> bool:
        """Whether this stratum lies in crossed block terms, of which one holds a treatment term."""
        return any(
            second not in self.above[first] and (self.held[first] or self.held[second])
            for first, second in itertools.combinations(self.above[block], 2)
        )

    def strata(self, scores: Scores, typ: int) -> list[Stratum]:
        """From the observations up. Higher units have their means, less the lower terms' fit."""
        found = {self.rows: self.lowest(scores, typ, self.held[self.rows])}
        for block in self.above[self.rows]:
            finer = [other for other in self.above if block in self.above[other]]
            children = self._coarsest(finer)
            below = found.get(children[0]) if len(children) == 1 else None
            # A block term that holds no treatment term may need no stratum of its own: the one
            # below fits and tests it, if it is the top term or lies beside other block terms.
            if below and not (self.held[block] or below.units.crossed):
                tested_below = below.other_blocks or not self.above[block]
                if tested_below:
                    continue
            built = [other for other in finer if other in found]
            nearest = [found[other] for other in self._coarsest(built)]
            weights, size = nearest[0].units.weights_within(block.codes)
            means = indicator(block.codes, len(block.labels)).multiply(weights[:, None]).T
            values = means @ (scores.values() - sum(found[other].effects for other in built))
            # What a lower stratum could not tell from its blocks is still in these means.
            lost = np.hstack([means @ lower.confounded[1][lower.units.cell] for lower in nearest])
            lost = lost[:, np.ptp(lost, axis=0) > 1e-7]
            own = Scores(np.arange(len(values)), values - values.mean(axis=0))
            stratum = self._stratum(block, own, typ, self.held[block], lost)
            units = replace(stratum.units, weights=weights, size=size)
            found[block] = replace(stratum, units=units, below=below)
        return list(found.values())

    def lowest(self, scores: Scores, typ: int, terms: list[Term]) -> Stratum:
        model, direct = self.model, self._finest(self.above[self.rows])
        if direct != list(model.blocks[-1:]):
            return self._stratum(self.rows, scores, typ, terms, np.zeros((len(scores.codes), 0)))
        # The observations are already sorted into these blocks.
        design, placed = _joined(model.design, [], terms)
        units = Units(model.data.layout, self.rows.codes, direct[0].name if direct else "")
        return Stratum("", units, scores, design, typ, placed, self._levels(self.rows, terms))

    def _levels(self, block: Factor, terms: list[Term]) -> dict[str, Array]:
        """Each cell's codes, for those variables of the terms that do not vary within a unit."""
        cell = self.model.data.layout.treatment
        return {
            code: codes
            for code, codes in self.model.levels.items()
            if any(code in term.variables for term in terms)
            and (block is self.rows or constant_within(codes[cell], block.codes))
        }

    def _stratum(
        self, block: Factor, scores: Scores, typ: int, terms: list[Term], lost: Array
    ) -> Stratum:
        """The analysis of the levels of ``block``, within the block terms that contain them.

        ``lost`` has a column for each contrast that a lower stratum left in these units' scores.
        """
        model, direct = self.model, self._finest(self.above[block])
        # A unit is a level of the block term, and one of its observations stands for it.
        first, levels = _examples(block.codes), self._levels(block, terms)

        # One containing block term is absorbed. The others get dummy columns, unless they cross
        # it as the strips of a strip plot do: those must be balanced, and are absorbed too.
        absorbed, *others = [b.take(first) for b in direct] or [single_group(len(first))]
        crossed = []
        if others and self._is_crossed(block):
            crossed, others = self._balanced(block, direct, first), []

        # Units of one kind agree in every column, and share one row of the stratum's design.
        cell = model.data.layout.treatment[first]
        numbers = [*(_fingerprints(model.design, term)[cell] for term in terms), *lost.T]
        keys = [np.unique(values.round(12), return_inverse=True)[1] for values in numbers]
        keys += [codes[cell] for codes in levels.values()] + [other.codes for other in others]
        kind = distinct_rows(np.column_stack([0 * cell, *keys]))[1]
        example = _examples(kind)
        layout, order, _ = arrange(kind, absorbed.codes, len(example))

        # The columns are those of the other block terms, of the lost contrasts, and of the terms.
        extra = [_dummies(other.take(example)) for other in others]
        extra.append((Term("", np.zeros(0), frozenset([""])), sparse.csr_array(lost[example])))
        design, placed = _joined(model.design[cell[example]], extra, terms)
        name = absorbed.name if direct else ""
        crossed = [codes[order] for codes in crossed]
        return Stratum(
            block.name,
            Units(layout, np.argsort(order)[block.codes], name, crossed),
            replace(scores, codes=scores.codes[order]),
            design,
            typ,
            placed[len(extra) :],
            {code: codes[cell[example]] for code, codes in levels.items()},
            other_blocks=placed[: len(others)],
            nuisance=[placed[len(others)]],
        )

    def _balanced(self, block: Factor, direct: list[Factor], first: Array) -> list[Array]:
        """Check crossed block terms. Give the codes of their parent, then of those within it."""

        def parents(blocks: Sequence[Factor]) -> list[Factor]:
            shared = [b for b in self.above[block] if all(b in self.above[c] for c in blocks)]
            return [*shared, single_group(len(block.codes))]

        for pair in itertools.combinations(direct, 2):
            check_balance(self.model, *(b.take(first) for b in (*pair, parents(pair)[0])))
        outer = parents(direct)
        inner = [b for b in self.above[block][::-1] if b not in outer]
        return [b.codes[first] for b in (outer[0], *inner)]


def _examples(codes: Array) -> Array:
    """For each code, one position at which it occurs."""
    return one_of_each(np.arange(len(codes)), codes)


def _fingerprints(design: sparse.csr_array, term: Term) -> Array:
    """One number for each cell, which two cells share only if they share the term's columns."""
    weights = np.zeros(design.shape[1])
    weights[term.columns] = fingerprint_weights(len(term.columns))
    return design @ weights


def _is_constant(values: Array, unit: Array) -> bool:
    """Within each unit, but for rounding."""
    return bool(np.abs(one_of_each(values, unit)[unit] - values).max() < 1e-11)


def _dummies(block: Factor) -> tuple[Term, sparse.csr_array]:
    block.check_size("level of a second block factor")
    term = Term(block.name, np.zeros(0), frozenset([block.name]))
    return term, indicator(block.codes, len(block.labels))[:, 1:]


def _joined(
    design: sparse.csr_array, extra: list[tuple[Term, sparse.csr_array]], terms: list[Term]
) -> tuple[sparse.csr_array, list[Term]]:
    """The extra columns and then those of the terms, and every term with its new positions."""
    columns = np.hstack([np.zeros(0, dtype=int), *(term.columns for term in terms)])
    if len(columns) < design.shape[1]:
        design = design[:, columns]
    if any(part.shape[1] for _, part in extra):
        design = sparse.csr_array(sparse.hstack([*(part for _, part in extra), design]))
    widths = [(term, part.shape[1]) for term, part in extra]
    placed, start = [], 0
    for term, width in [*widths, *((term, len(term.columns)) for term in terms)]:
        placed.append(replace(term, columns=np.arange(start, start + width)))
        start += width
    return design, placed
