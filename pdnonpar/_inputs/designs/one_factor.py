"""Recognise the layout of the observations, and refuse those that cannot be analysed."""

from dataclasses import dataclass, fields
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, connected_groups
from pdnonpar._errors import DesignError, counted, listing, show
from pdnonpar._inputs.cleaning import IN_SINGLE_BLOCKS, cleaned, without_single_blocks
from pdnonpar._inputs.columns.factors import check_compared
from pdnonpar._inputs.formulas.parsing import Formula
from pdnonpar._inputs.losses import accounted
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.records import Records

from .factorial import MAX_CELLS

TESTS = {
    "one-way": ("Kruskal-Wallis", "kruskal"),
    "complete": ("Friedman", "friedman"),
    "balanced-incomplete": ("Durbin", "durbin"),
    "replicated": ("Mack-Skillings", "mack_skillings"),
    "incomplete": ("Skillings-Mack", "skillings_mack"),
    "unbalanced": ("Prentice", "fit"),
}
NEEDS = {
    "one-way": "a formula without blocks",
    "complete": "every treatment exactly once in every block",
    "balanced-incomplete": "incomplete blocks of one size, with every treatment and every pair "
    "equally often",
    "replicated": "the same number of observations, above one, in every cell",
    "incomplete": "blocks with gaps that are not balanced, and at most one observation a cell",
}


@dataclass(frozen=True, repr=False)
class Design:
    """The layout of an experiment, as recognised from its data.

    ``df.blocks.design`` returns it, and a fit has it as ``design``.

    Attributes
    ----------
    kind : str
        'one-way', 'complete', 'balanced-incomplete', 'replicated', 'incomplete' or 'unbalanced'.
    treatments : tuple
        The labels, in the order that trends use.
    ordered : bool
        Whether that order was declared, rather than guessed from text.
    nobs : int
        The number of observations, after anything was dropped.
    n_treatments : int
        The number of treatments, t.
    n_blocks : int
        The number of blocks, b. A one-way layout is one block.
    block_size : int or None
        The observations in a block, k; None if that varies.
    replicates : int or None
        The observations of a treatment, r; None if that varies.
    concurrence : int or None
        The blocks that hold a given pair, lambda; None if that varies.
    n_empty_cells : int
        Combinations of block and treatment without an observation.
    n_tied_blocks : int
        Blocks in which some responses tie.
    n_dropped_rows : int
        Rows left out, for a missing value or with their block.
    n_single_blocks : int
        Blocks left out for having a single observation.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> design = pnp.datasets.load("ice_cream").blocks.design("rank ~ variety | judge")
    >>> design.kind, design.block_size, design.concurrence
    ('balanced-incomplete', 3, 1)
    """

    kind: str
    treatments: tuple[object, ...]
    ordered: bool
    nobs: int
    n_treatments: int
    n_blocks: int
    block_size: int | None
    replicates: int | None
    concurrence: int | None
    n_empty_cells: int
    n_tied_blocks: int
    n_dropped_rows: int
    n_single_blocks: int

    def to_frame(self) -> pd.DataFrame:
        """The layout as one row.

        Returns
        -------
        DataFrame
            A column for each attribute but ``treatments``.
        """
        names = [field.name for field in fields(self) if field.name != "treatments"]
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def _column(self) -> pd.Series:
        symbols = {"n_treatments": "t", "n_blocks": "b", "block_size": "k", "replicates": "r"}
        symbols |= {"concurrence": "lambda"}
        column = self.to_frame().astype(object).iloc[0].map(lambda v: "varies" if v is None else v)
        column["treatments"] = listing(self.treatments, 6, quote=False)
        return column.rename(lambda name: f"{name} ({symbols[name]})" if name in symbols else name)

    def __repr__(self) -> str:
        rows = (f"  {name:<22}{value}" for name, value in self._column().items())
        return "\n".join(["Design", *(fill(row, 78, subsequent_indent=" " * 24) for row in rows)])

    def _repr_html_(self) -> str:
        return self._column().to_frame("Design").to_html()


def observe(records: Records, options: DataOptions, strata: bool = False) -> Observations:
    """For the analyses of one factor, which compare within blocks only.

    ``strata`` hold different units, so one that lacks a treatment has no blank for it.
    """
    records = accounted(without_single_blocks(cleaned(records, options, one_factor=not strata)))
    records.factors[0].check_size()
    return Observations.of(records, records.factors[0], options)


def _common(values: Array) -> int | None:
    return int(values[0]) if values.min() == values.max() else None


def is_uneven(layout: Layout) -> bool:
    """Whether blocks in this layout are 'incomplete' or 'unbalanced'."""
    t = layout.n_treatments
    if None in (_common(layout.sizes), _common(layout.replicates)):
        return True
    if layout.uniform:
        return False
    if layout.n_repeats or layout.n_blocks < t:  # Fisher's inequality
        return True
    return _common(layout.meetings(np.ones(layout.n_blocks))[np.triu_indices(t, 1)]) is None


def recognise(data: Observations, n_tied_blocks: int) -> Design:
    layout = data.layout
    t, b = layout.n_treatments, layout.n_blocks
    check_compared(data.treatments)
    size, replicates = _common(layout.sizes), _common(layout.replicates)
    repeats = layout.n_repeats
    filled, concurrence = layout.nobs - repeats, b if layout.uniform else None
    if data.blocks is not None and not layout.uniform:
        meetings = layout.meetings(np.ones(b))
        _check_connected(data, connected_groups(meetings))
        if not repeats:
            concurrence = _common(meetings[np.triu_indices(t, 1)])
        concurrence = b if filled == b * t else concurrence
    if data.blocks is None:
        kind = "one-way"
    elif is_uneven(layout):
        kind = "unbalanced" if repeats else "incomplete"
    else:
        kind = "replicated" if repeats else "complete" if layout.uniform else "balanced-incomplete"
    return Design(
        kind,
        tuple(data.treatments.tolist()),
        data.declared,
        layout.nobs,
        t,
        b,
        size,
        replicates,
        concurrence,
        b * t - filled,
        n_tied_blocks,
        sum(loss.nobs for loss in data.losses),
        sum(loss.n_records for loss in data.losses if loss.reason == IN_SINGLE_BLOCKS),
    )


def _check_connected(data: Observations, groups: Array) -> None:
    if not groups.any():
        return
    assert data.blocks is not None
    name, labels, layout = data.treatment_name, data.treatments, data.layout
    formula = Formula(data.response.name, name.replace(":", " * "), str(data.blocks.name))
    largest = labels[groups == np.bincount(groups).argmax()]
    n_blocks_each = np.bincount(layout.treatment[layout.cell_starts])
    parts = pd.DataFrame([str(label).split(":") for label in labels])
    crossed = ":" in name and len(labels) == parts.nunique().prod()
    if (len(largest) == 1 or crossed) and n_blocks_each.min() > 1 and len(labels) <= MAX_CELLS:
        way_out = (
            f"That is so for a between-subjects factor: use {formula.call('factorial')}, with any "
            "factor that varies within subjects joined by '*'."
        )
    elif len(largest) == 1:
        way_out = "A difference between them cannot be told from one between their blocks."
    elif ":" in name or len(largest) > 20:
        way_out = "Analyse each group on its own, with subset=."
    else:
        chosen = f"df[{name!r}].isin([{listing(largest, 20)}])"
        way_out = f"Analyse each group on its own, as with subset={chosen}."
    raise DesignError(
        f"No block of {data.blocks.name!r} connects these groups of {name!r}, so they cannot be "
        f"compared within blocks: {group_listing(labels, groups)}. {way_out}"
    )


def group_listing(treatments: pd.Index, groups: Array) -> str:
    sets = (f"[{listing(treatments[groups == g], 5)}]" for g in range(groups.max() + 1))
    return listing(sets, 5, quote=False)


def _cell(data: Observations, block: Any, treatment: Any) -> str:
    assert data.blocks is not None
    return f"{show(data.treatments[treatment])} in {data.blocks.name} {show(data.blocks[block])}"


def repeated_cells(data: Observations) -> str:
    cells = data.layout.incidence().tocoo()
    at = np.flatnonzero(cells.data > 1)
    names = (f"{_cell(data, cells.row[i], cells.col[i])} ({cells.data[i]:.0f} rows)" for i in at)
    return f"it has {counted(len(at), 'repeated cell')}: {listing(names, 4, quote=False)}"


def _empty_cells(data: Observations, count: int) -> str:
    cells, t = data.layout.incidence(), data.layout.n_treatments
    names = (
        _cell(data, block, treatment)
        for block in np.flatnonzero(np.diff(cells.indptr) < t)
        for treatment in np.setdiff1d(np.arange(t), cells[[block]].indices)
    )
    return f"it has {counted(count, 'missing cell')}: {listing(names, 4, quote=False)}"


def insist(kind: str, data: Observations, design: Design) -> None:
    """Refuse a named test on another layout, saying what is off and which call fits."""
    if design.kind == kind:
        return
    facts, extra = [], ""
    if data.blocks is None:
        facts.append("the formula has no '| block' term")
    elif kind == "one-way":
        facts.append(f"the formula has blocks, {data.blocks.name!r}")
    else:
        if design.n_empty_cells:
            facts.append(_empty_cells(data, design.n_empty_cells))
        if design.kind in ("replicated", "unbalanced"):
            facts.append(repeated_cells(data))
            extra += " To average repeats, pass aggregate='mean'."
        if kind == "balanced-incomplete" and design.kind == "incomplete":
            varying = {"block sizes": design.block_size, "replicates": design.replicates}
            varying["numbers of blocks that hold a pair"] = design.concurrence
            facts.append(f"the {' and '.join(k for k, v in varying.items() if v is None)} differ")
        if (
            kind == "complete"
            and design.n_empty_cells
            and data.layout.sizes[-1] >= len(data.treatments)
        ):
            extra += " To keep only complete blocks, pass missing='drop_blocks'."
    test, call = TESTS[design.kind]
    raise DesignError(
        f"The {TESTS[kind][0]} test needs {NEEDS[kind]}. This layout is {design.kind}"
        f"{''.join('; ' + fact for fact in facts)}. df.blocks.{call}(...) gives the {test} test, "
        f"which fits it.{extra}"
    )
