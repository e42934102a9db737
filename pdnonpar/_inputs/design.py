"""Recognise the layout of the observations, and refuse those that cannot be analysed."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from .._core import Array
from .._core.layout import Layout, connected_groups
from .._errors import DesignError, counted, listing, show, warn
from .diagnose import folded
from .observations import Observations, one_treatment

TESTS = {
    "one-way": ("Kruskal-Wallis", "kruskal"),
    "complete": ("Friedman", "friedman"),
    "balanced-incomplete": ("Durbin", "durbin"),
    "replicated": ("Mack-Skillings", "mack_skillings"),
    "incomplete": ("Skillings-Mack", "skillings_mack"),
    "unbalanced": ("Prentice", "fit"),
}
_NEEDS = {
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

    Attributes
    ----------
    kind : str
        'one-way', 'complete', 'balanced-incomplete', 'replicated', 'incomplete' or 'unbalanced'.
    treatments : tuple
        The labels, in the order that trends use.
    ordered : bool
        Whether that order was declared, rather than guessed from text.
    nobs, n_treatments, n_blocks : int
        N, t and b, after anything was dropped. A one-way layout is one block.
    block_size, replicates, concurrence : int or None
        k, r and lambda: the observations in a block, those of a treatment, and the blocks that
        hold a given pair. None where they vary.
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
        """The attributes, but for the labels, as one row."""
        names = [field.name for field in fields(self) if field.name != "treatments"]
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def _column(self) -> pd.Series:
        symbols = {"n_treatments": "t", "n_blocks": "b", "block_size": "k", "replicates": "r"}
        symbols |= {"concurrence": "lambda"}
        column = self.to_frame().astype(object).iloc[0].map(lambda v: "varies" if v is None else v)
        column["treatments"] = listing(self.treatments, 6, quote=False)
        return column.rename(lambda name: f"{name} ({symbols[name]})" if name in symbols else name)

    def __repr__(self) -> str:
        return "Design\n" + "\n".join(f"  {k:<22}{v}" for k, v in self._column().items())

    def _repr_html_(self) -> str:
        return self._column().to_frame("Design").to_html()


def _common(values: Array) -> int | None:
    return int(values[0]) if values.min() == values.max() else None


def recognise(data: Observations, n_tied_blocks: int) -> Design:
    layout = data.layout
    t, b = layout.n_treatments, layout.n_blocks
    if t < 2:
        raise DesignError(one_treatment(data.treatment_name, data.treatments))
    size, replicates = _common(layout.sizes), _common(layout.replicates)
    repeats = sum(int((s[:, 1:] == s[:, :-1]).sum()) for s in layout.stacks(layout.treatment))
    filled, concurrence = layout.nobs - repeats, b if layout.uniform else None
    if data.blocks is None:
        kind = "one-way"
    elif layout.uniform:
        kind = "unbalanced" if replicates is None else "replicated" if repeats else "complete"
    else:
        meetings = layout.meetings(np.ones(b))
        _check_connected(data, connected_groups(meetings))
        if not repeats:
            concurrence = _common(meetings[np.triu_indices(t, 1)])
        balanced = None not in (size, replicates, concurrence)
        kind = "unbalanced" if repeats else "balanced-incomplete" if balanced else "incomplete"
        concurrence = b if filled == b * t else concurrence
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
        data.n_dropped,
        data.n_single_blocks,
    )


def warn_of_oddities(data: Observations, design: Design) -> None:
    """Point out layouts that are more often a mistake than a plan."""
    if design.kind == "one-way" and design.nobs == design.n_treatments:
        warn(
            f"Every label of {data.treatment_name!r} occurs once, so the statistic cannot depend "
            "on the response. Is it an ID rather than the treatment?"
        )
    _warn_of_typos(data)
    cells = design.n_blocks * design.n_treatments
    filled = cells - design.n_empty_cells
    if design.kind == "unbalanced" and design.nobs <= 1.25 * filled and filled >= 0.9 * cells:
        warn(
            f"The design is all but complete, yet {repeated_cells(data)}. It is analysed as "
            "unbalanced. If these rows are duplicates, use df.drop_duplicates(); to average "
            "repeats, use aggregate='mean'."
        )
    elif only_copies(data.layout, design, data.response.keys):
        warn(
            f"In every cell the repeats of {data.response.name!r} are equal, and each counts as "
            "an observation. If the rows were entered more than once, use df.drop_duplicates()."
        )


def only_copies(layout: Layout, design: Design, values: Array) -> Array:
    """Whether a response, or each column of many, varies between cells but never within one."""
    filled = design.n_blocks * design.n_treatments - design.n_empty_cells
    if design.kind == "one-way" or filled < 6 or design.nobs < 2 * filled:
        return np.zeros(values.shape[1:], dtype=bool)
    repeat = (np.diff(layout.treatment) == 0) & (np.diff(layout.block) == 0)
    changes = values[1:] != values[:-1]
    return changes.any(axis=0) & ~changes[repeat].any(axis=0)


def _warn_of_typos(data: Observations) -> None:
    """A label that occurs once, among common ones that it resembles."""
    counts, labels = data.layout.replicates, data.treatments
    if counts.min() > 1 or np.median(counts) < 5 or labels.inferred_type != "string":
        return
    common = {folded(label): label for label in labels[counts > 1]}
    for label in labels[counts == 1][:20]:
        inside = [key for key in common if len(key) > 2 and key in folded(label)]
        close = inside or difflib.get_close_matches(folded(label), common, 1, 0.75)
        if close and folded(label) not in common:
            warn(
                f"{show(label)} occurs once in {labels.name!r} and counts as a treatment of its "
                f"own. If it is a slip for {show(common[close[0]])}, correct it."
            )


def _check_connected(data: Observations, groups: Array) -> None:
    if groups.any():
        assert data.blocks is not None
        raise DesignError(
            f"No block of {data.blocks.name!r} connects these groups of {data.treatment_name!r}, "
            f"so they cannot be compared within blocks: {group_listing(data.treatments, groups)}. "
            "The usual cause is a between-subjects factor: reduce each subject to one value and "
            "leave out the block term. Otherwise analyse each group on its own."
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
        f"The {TESTS[kind][0]} test needs {_NEEDS[kind]}. This layout is {design.kind}"
        f"{''.join('; ' + fact for fact in facts)}. df.blocks.{call}(...) gives the {test} test, "
        f"which fits it.{extra}"
    )
