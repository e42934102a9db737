"""The figures of multiple comparisons."""

from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import within
from pdnonpar._errors import DesignError, check_choice, check_flag, show
from pdnonpar._inputs.contrasts import position_of
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import announce
from pdnonpar._output.digits import alpha_text, bare_text
from pdnonpar._output.escapes import typeset
from pdnonpar._output.figures import heatmaps, plots
from pdnonpar._output.figures.boxes import boxes, check_box_options
from pdnonpar._output.figures.brackets import Bracket
from pdnonpar._output.figures.canvas import Axes
from pdnonpar._output.figures.categories import fit_along, texts_of
from pdnonpar._output.figures.diagram import Ruler, critical_difference
from pdnonpar._output.formats import shown_order
from pdnonpar._output.names import joined, plain_name
from pdnonpar._output.writer import Writer

from .base import Comparison, RankComparison
from .family import Family
from .letters import alike_sets, printed_letters, untested_notes
from .rank_intervals import rank_intervals
from .report import pvalue_texts


def plot(
    family: Family, kind: str, ax: Axes | None, pairs: Any, stars: bool, connect: bool
) -> Axes:
    check_choice("kind", kind, ("diagram", "matrix", "box", "ranks"))
    check_box_options(kind, pairs=pairs, stars=stars, connect=connect)
    if kind == "box":
        check_flag("stars", stars)
        return _box(family, ax, pairs, stars, connect)
    return {"diagram": _diagram, "matrix": _matrix, "ranks": _ranks}[kind](family, ax)


def _covariates(data: Observations) -> str:
    names = [plain_name(covariate.name) for covariate in data.covariates]
    return f", allowing for {joined(names, 3)}" if names else ""


def _method(family: Family) -> str:
    """Such as 'Nemenyi' or 'Dunn, Holm-adjusted'."""
    pairs, p_adjust = family.pairs, family.p_adjust
    parts = [] if pairs.procedure == "relative-effects" else [pairs.title]
    if pairs.side:
        parts.append("one-sided")
    if not pairs.single_step and len(family.pvalues) > 1:
        name = "FDR" if str(p_adjust).startswith("fdr") else str(p_adjust).title()
        parts.append("unadjusted" if p_adjust is None else f"{name}-adjusted")
    return (", ".join(parts) or "relative effects") + _covariates(pairs.data)


def default_letters_note(data: Observations, alpha: float) -> str:
    return f"letters: Nemenyi{_covariates(data)}, {alpha_text(alpha)}"


def letters_note(family: Family) -> str:
    within_by = "" if (by := family.pairs.by) is None else f" within {plain_name(flat(by).name)}"
    return f"letters{within_by}: {_method(family)}, {alpha_text(family.alpha)}"


def _pvalue_texts(family: Family, rows: Array) -> list[str]:
    return list(map(typeset, pvalue_texts(family, Writer("text", None, family.alpha), rows)))


def _shown(pairs: Comparison) -> Array:
    """The positions of the labels that have observations, in the order of a figure."""
    order = shown_order(pairs.ordered, pairs.effects)
    return order[np.bincount(pairs.codes(), minlength=len(order))[order] > 0]


def _matrix(family: Family, ax: Axes | None) -> Axes:
    pairs, square = family.pairs, family.square()
    np.fill_diagonal(square, np.nan)
    order, texts = _shown(pairs), np.full(square.shape, "", object)
    note = _method(family)
    if len(order) <= heatmaps.MOST_WRITTEN:
        rows = np.flatnonzero(~np.isnan(family.pvalues))
        for i, text in zip(rows, _pvalue_texts(family, rows), strict=True):
            text = text.strip("p =").replace(" ", "") + ("*" if family.reject[i] else "")
            texts[pairs.first[i], pairs.second[i]] = text
        texts = texts if pairs.side else texts + texts.T
        note += f"; *p ≤ {bare_text(family.alpha)}" if family.reject.any() else ""
    pvalues = pd.DataFrame(square, pairs.labels, pairs.labels).iloc[order, order]
    return heatmaps.pvalue_matrix(pvalues, texts[np.ix_(order, order)].astype(str), note, ax)


def _ranks(family: Family, ax: Axes | None) -> Axes:
    (frame, notes), pairs = rank_intervals(family), family.pairs
    announce(notes)
    shown, n = pairs.index.get_indexer(frame.index), int(frame["upper"].max())
    whole = len(shown) == len(pairs.labels)
    frame = frame.set_axis(_in_panels(pairs) if whole else pairs.labels[shown])
    if pairs.by is None:
        frame = frame.sort_values("rank", kind="stable")
    first = "lowest" if pairs.data.options.ascending else "largest"
    quantity = f"Rank (1 = {first}),\n{100 * (1 - family.alpha):.6g}% simultaneous CI"
    step = 1 if n <= 6 else 5 * -(-n // 30)
    scale = 0.5, n + 0.5, np.union1d(1, np.arange(step, n + 1, step))
    table, note = frame.to_numpy(float).T, _method(family)
    return plots.estimates(table, frame.index, quantity, ax, note=note, scale=scale)


def _diagram(family: Family, ax: Axes | None) -> Axes:
    announce(untested_notes(family))
    pairs, critical = family.pairs, family.critical_difference
    control = None if pairs.all_pairs else int(pairs.second[0])
    anchor = control if pairs.by is None else None
    ruler = Ruler(critical, anchor, pairs.side) if critical and critical < np.inf else None
    origin, quantity = pairs.origin, plain_name(pairs.axis_label)
    if _ranks_to_t(pairs) and not pairs.data.layout.uniform:
        origin = (len(pairs.labels) + 1) / 2
        quantity = pairs.fit.directed(f"Adjusted mean rank, centred on {origin:g}")
    whom = "" if control is None else f" against {pairs.control}"
    note = f"joined: p > {bare_text(family.alpha)}{whom}; {_method(family)}"
    positions, sets = pairs.effects + origin, alike_sets(family)
    return critical_difference(
        positions, pairs.labels, sets, ruler, quantity, note, ax, _ranks_to_t(pairs)
    )


def _ranks_to_t(pairs: Comparison) -> TypeGuard[RankComparison]:
    """Whether the ranks run from 1 to t in every block, or would but for gaps."""
    if not isinstance(pairs, RankComparison) or pairs.data.options.ranking != "within":
        return False
    return not pairs.data.layout.n_repeats


def _named_pairs(pairs: Comparison, wanted: Any) -> Array:
    """Which comparisons a list of pairs names. With ``by`` a pair stands for all its levels."""
    n, chosen = len(pairs.levels), np.zeros(len(pairs.first), dtype=bool)
    if not pd.api.types.is_list_like(wanted):
        raise ValueError(
            f"pairs must be 'all', 'significant' or a list of pairs; got {show(wanted)}."
        )
    cells = pairs.level_index
    for pair in wanted:
        if not pd.api.types.is_list_like(pair) or len(pair) != 2:
            example = [tuple(pairs.levels[:2].tolist())]
            raise ValueError(
                f"pairs must be a list of pairs, as in {example!r}; got {show(wanted)}."
            )
        ends = [
            position_of(
                "Each member of pairs", label, cells if type(label) is tuple else pairs.levels
            )
            for label in pair
        ]
        found = np.isin(pairs.first % n, ends) & np.isin(pairs.second % n, ends)
        if not found.any():
            raise DesignError(
                f"{show(tuple(pair))} is not among these comparisons. Take pairs from the columns "
                "'group1' and 'group2' of the table."
            )
        chosen |= found
    return chosen


def _bracketed(family: Family, cells: pd.Index, wanted: Any, ax: Axes | None) -> Array | None:
    """Which pairs get a bracket. By default none do where they would crowd."""
    everything = np.ones(len(family.reject), dtype=bool)
    if isinstance(wanted, str) and wanted in ("all", "significant"):
        return everything if wanted == "all" else family.reject
    if wanted is not None:
        return _named_pairs(family.pairs, wanted)
    grouped = cells.nlevels > 1
    if not grouped and not fit_along(ax, texts_of(cells), len(cells) / (1 if ax is None else 1.8)):
        return None
    strata = family.pairs.first // len(family.pairs.levels)
    for shown, most in (everything, 6), (family.reject, 4):
        few = 0 < np.bincount(strata, shown).max() <= (3 if grouped else most)
        if few and len(cells) <= (12 if grouped else 8):
            return shown
    return None


def _stars(family: Family, rows: Array) -> tuple[list[str], str]:
    """The stars of these pairs, and a key to those that occur."""
    levels = [family.alpha, *(level for level in (0.01, 0.001) if level < family.alpha)]
    counts = np.sum([within(family.pvalues[rows], level) for level in levels], axis=0)
    key = [f"{'*' * n}p ≤ {bare_text(levels[n - 1])}" for n in np.unique(counts) if n]
    return ["*" * n or "ns" for n in counts], ", ".join(key) or f"ns: p > {bare_text(levels[0])}"


def _box(family: Family, ax: Axes | None, wanted: Any, stars: bool, connect: bool) -> Axes:
    pairs, order = family.pairs, _shown(family.pairs)
    cells = _grouped(pairs) if len(order) == len(pairs.labels) else pairs.labels
    cells, places = cells[order], np.zeros(len(cells), dtype=int)
    places[order] = np.arange(len(order))
    shown, marks, brackets = _bracketed(family, cells, wanted, ax), None, []
    if shown is not None:
        rows = np.flatnonzero(shown)
        tested = rows[~np.isnan(family.pvalues[rows])]
        announce(untested_notes(family))
        texts, key = _stars(family, tested) if stars else (_pvalue_texts(family, tested), "")
        ends = zip(places[pairs.first[tested]], places[pairs.second[tested]], texts, strict=True)
        brackets = [Bracket(*bracket) for bracket in ends]
        note = f"{_method(family)}; {key}" if key else f"p-values: {_method(family)}"
        if shown is family.reject and not shown.all():
            note += f"; {'only' if shown.any() else 'no'} p ≤ {bare_text(family.alpha)}"
    elif pairs.all_pairs:
        marks, notes = printed_letters(family)
        announce(notes)
        marks, note = (None, "") if marks is None else (marks.iloc[order], letters_note(family))
    else:
        rows = np.flatnonzero(family.reject)
        marks = np.full(len(order), "", object)
        marks[places[pairs.first[rows]]], key = _stars(family, rows)
        note = f"against {pairs.control}: {_method(family)}; {key}"
    codes = places[pairs.codes()]
    return boxes(
        pairs.data, codes, cells, ax, marks=marks, brackets=brackets, note=note, connect=connect
    )


def _grouped(pairs: Comparison) -> pd.Index:
    """The cells, arranged so that the boxes that are compared share a panel."""
    n_factors = pairs.level_index.nlevels
    if pairs.by is not None and n_factors == 1 and len(pairs.levels) <= 5:
        return pairs.cells.swaplevel()  # side by side, in colour
    return pairs.cells if n_factors == 2 else _in_panels(pairs)


def _in_panels(pairs: Comparison) -> pd.Index:
    """The cells with what is compared along the axis, no colours, and a panel for each stratum."""
    if pairs.by is None:
        return pairs.labels
    cells = pd.MultiIndex.from_product([flat(pairs.by), [""], pairs.levels])
    return cells.rename([flat(pairs.by).name, "", pairs.levels.name])
