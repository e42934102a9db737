"""The figures of multiple comparisons."""

import math
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pdnonpar._analyses.scoring.facts import name_of_test
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within
from pdnonpar._engine.nulls.law import within
from pdnonpar._errors import DesignError, check_choice, check_flag, show
from pdnonpar._inputs.contrasts import position_of
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.rankings import RANKINGS
from pdnonpar._notes import announce
from pdnonpar._output.digits import alpha_text, bare_text, level_text, p_text
from pdnonpar._output.escapes import typeset
from pdnonpar._output.figures import heatmaps, plots
from pdnonpar._output.figures.boxes import boxes, check_box_options, profile
from pdnonpar._output.figures.categories import (
    STAGGERED,
    displayed,
    fit_along,
    is_crossed,
    is_numeric,
    order_on,
    texts_of,
)
from pdnonpar._output.figures.diagram import Ruler, critical_difference
from pdnonpar._output.figures.layout import is_panel
from pdnonpar._output.figures.marks import Mark, Marks, lettered
from pdnonpar._output.figures.style import Axes
from pdnonpar._output.figures.tiers import MOST_TIERS
from pdnonpar._output.names import joined
from pdnonpar._references import adjustment

from .base import Comparison, RankComparison
from .facts import pair_facts
from .family import Family
from .letters import alike_sets, printed_letters, untested_notes
from .rank_intervals import rank_intervals

# Brackets are chosen by default only where they stay few.
_MOST_BOXES, _MOST_GROUPED_BOXES = 8, 12


def plot(
    family: Family,
    kind: str,
    ax: Axes | None,
    pairs: Any = None,
    stars: bool = False,
    connect: bool = False,
) -> Axes:
    check_choice("kind", kind, ("diagram", "matrix", "box", "profile", "ranks"))
    check_flag("stars", stars)
    if kind == "profile":
        check_box_options(kind, connect=connect)
        return _profile(family, ax, pairs)
    check_box_options(kind, pairs=pairs, stars=stars, connect=connect)
    if kind == "box":
        return _box(family, ax, pairs, stars, connect)
    return {"diagram": _diagram, "matrix": _matrix, "ranks": _ranks}[kind](family, ax)


def _flat(pairs: Comparison, index: pd.Index) -> pd.Index:
    """Levels of one or more factors as those of one, under the name that a reader should see."""
    return flat(displayed(index, pairs.data.display_names))


def _covariates(data: Observations) -> str:
    names = [covariate.display for covariate in data.covariates]
    return f", allowing for {joined(names, 3)}" if names else ""


def _method(family: Family) -> str:
    """Such as 'Nemenyi' or 'Dunn, Holm-adjusted'."""
    pairs, p_adjust = family.pairs, family.p_adjust
    parts = [] if pairs.procedure == "relative-effects" else [pairs.caption]
    if pairs.side:
        parts.append("one-sided")
    if not pairs.single_step and len(family.pvalues) > 1:
        parts.append(f"{adjustment(p_adjust)[0]}-adjusted" if p_adjust else "unadjusted")
    return (", ".join(parts) or "relative effects") + _covariates(pairs.data)


def default_letters_note(fit: Fit, alpha: float) -> str:
    name = f"{name_of_test(fit)} test" if fit.layout.n_treatments == 2 else "Nemenyi"
    return f"letters: {name}{_covariates(fit.data)}, {alpha_text(alpha)}"


def letters_note(family: Family) -> str:
    pairs = family.pairs
    within_by = "" if pairs.by is None else f" within {_flat(pairs, pairs.by).name}"
    return f"letters{within_by}: {_method(family)}, {alpha_text(family.alpha)}"


def letter_marks(family: Family, order: Array) -> Marks:
    """The letters of the labels at these positions."""
    letters, notes = printed_letters(family)
    announce(notes)
    return lettered(None if letters is None else letters.iloc[order], letters_note(family))


def _observed(pairs: Comparison) -> Array:
    return np.bincount(pairs.codes(), minlength=len(pairs.labels)) > 0


def left_out(pairs: Comparison) -> str:
    """The note of a figure that has no place for the means that cannot be estimated."""
    unknown = np.isnan(pairs.effects[_observed(pairs)]).sum()
    return f"{unknown:,} not estimable and left out" if unknown else ""


def _pvalue_texts(family: Family, rows: Array) -> list[str]:
    errors = pair_facts(family).errors
    return [typeset(p_text(family.pvalues[i], errors[i], family.alpha)) for i in rows]


def _shown(pairs: Comparison, ax: Axes | None) -> Array:
    """The positions of the labels that have observations, in the order of a figure."""
    order = order_on(ax, pairs.ordered, pairs.effects)
    return order[_observed(pairs)[order]]


def _matrix(family: Family, ax: Axes | None) -> Axes:
    pairs, square = family.pairs, family.square()
    np.fill_diagonal(square, np.nan)
    order, texts = _shown(pairs, ax), np.full(square.shape, "", object)
    if len(order) <= heatmaps.MOST_WRITTEN:
        rows = np.flatnonzero(~np.isnan(family.pvalues))
        for i, text in zip(rows, _pvalue_texts(family, rows), strict=True):
            text = text.strip("p =").replace(" ", "") + ("*" if family.reject[i] else "")
            texts[pairs.first[i], pairs.second[i]] = text
        texts = texts if pairs.side else texts + texts.T
    note = _method(family) + (f"; *p ≤ {bare_text(family.alpha)}" if family.reject.any() else "")
    labels, grid = _flat(pairs, pairs.cells)[order], np.ix_(order, order)
    pvalues, significant = pd.DataFrame(square[grid], labels, labels), within(square, family.alpha)
    return heatmaps.pvalue_matrix(pvalues, texts[grid].astype(str), significant[grid], note, ax)


def _ranks(family: Family, ax: Axes | None) -> Axes:
    frame, pairs = rank_intervals(family), family.pairs
    shown, n = pairs.index.get_indexer(frame.index), int(frame["upper"].max())
    whole = len(shown) == len(pairs.labels)
    frame = frame.set_axis(_in_panels(pairs) if whole else _flat(pairs, pairs.cells)[shown])
    if pairs.by is None:
        frame = frame.dropna(subset="rank")
        frame = frame if is_panel(ax) else frame.sort_values("rank", kind="stable")
    first = "lowest" if pairs.data.options.ascending else "largest"
    quantity = f"Rank (1 = {first}),\nsimultaneous {level_text(family.alpha)}"
    step = 1 if n <= 6 else 5 * math.ceil(n / 30)  # at most seven ticks, at round numbers
    scale = 0.5, n + 0.5, np.union1d(1, np.arange(step, n + 1, step))
    said = [_method(family), left_out(pairs)]
    return plots.estimates(
        frame.to_numpy(float).T, frame.index, quantity, ax, notes=said, scale=scale
    )


def _diagram(family: Family, ax: Axes | None) -> Axes:
    announce(untested_notes(family))
    pairs, critical = family.pairs, family.critical_difference
    control = None if pairs.all_pairs else int(pairs.second[0])
    anchor = control if pairs.by is None else None
    ruler = Ruler(critical, anchor, pairs.side) if critical and critical < np.inf else None
    origin, quantity = pairs.origin, pairs.axis_label
    layout, within_blocks = pairs.data.layout, RANKINGS[pairs.data.options.ranking].plain
    gaps = within_blocks and not layout.uniform and not layout.n_repeats
    if gaps and isinstance(pairs, RankComparison):  # ranks would run from 1 to t, but for gaps
        origin = (len(pairs.labels) + 1) / 2
        quantity = pairs.fit.directed(f"Adjusted mean rank, centred on {origin:g}")
    whom = "" if control is None else f" against {pairs.control}"
    notes = [f"joined: p > {bare_text(family.alpha)}{whom}; {_method(family)}", left_out(pairs)]
    positions, labels = pairs.effects + origin, _flat(pairs, pairs.cells)
    return critical_difference(positions, labels, alike_sets(family), ruler, quantity, notes, ax)


def _named_pairs(pairs: Comparison, wanted: Any) -> Array:
    """Which comparisons a list of pairs names. With ``by`` a pair stands for all its levels."""
    n, chosen = len(pairs.levels), np.zeros(len(pairs.first), dtype=bool)
    for pair in wanted if is_list_like(wanted) else [wanted]:
        if not is_list_like(pair) or len(pair) != 2:
            example = [tuple(pairs.levels[:2].tolist())]
            raise ValueError(
                f"pairs must be 'all', 'significant' or a list of pairs, as in {example!r}; got "
                f"{show(wanted)}."
            )
        ends = []
        for label in pair:
            known = pairs.level_index if type(label) is tuple else pairs.levels
            ends.append(position_of("Each member of pairs", label, known))
        found = np.isin(pairs.first % n, ends) & np.isin(pairs.second % n, ends)
        if not found.any():
            raise DesignError(
                f"{show(tuple(pair))} is not among these comparisons. Take pairs from the columns "
                "'group1' and 'group2' of the table."
            )
        chosen |= found
    return chosen


def _bracketed(family: Family, cells: pd.Index, ax: Axes | None, stars: bool) -> str | None:
    """Which pairs get a bracket by default: all of a few, or a few significant ones, or none."""
    pairs, grouped = family.pairs, cells.nlevels > 1
    names_fit = fit_along(ax, texts_of(cells), len(cells) / STAGGERED)
    if not grouped and (len(cells) > _MOST_BOXES or not names_fit):
        return None
    strata = pairs.first // len(pairs.levels)
    if len(cells) <= _MOST_GROUPED_BOXES and np.bincount(strata).max() <= (3 if grouped else 6):
        return "all"
    few = 0 < np.bincount(strata, family.reject).max() <= (3 if grouped else 4)
    if len(cells) > _MOST_GROUPED_BOXES:
        few &= pairs.all_pairs and (stars or family.reject.sum() <= MOST_TIERS)
    # Panels do not choose by their verdicts, or some would have brackets and others letters.
    return "significant" if few and (stars or not is_panel(ax)) else None


def _stars(family: Family, rows: Array) -> tuple[list[str], str]:
    """The stars of these pairs, and a key to those that occur."""
    levels = [family.alpha, *(level for level in (0.01, 0.001) if level < family.alpha)]
    counts = np.sum([within(family.pvalues[rows], level) for level in levels], axis=0)
    key = [f"{'*' * n}p ≤ {bare_text(levels[n - 1])}" for n in np.unique(counts) if n]
    none = f"{'ns:' if len(rows) else 'every'} p > {bare_text(family.alpha)}"
    return ["*" * n or "ns" for n in counts], ", ".join(key) or none


def _marks(family: Family, order: Array, wanted: Any, stars: bool) -> Marks:
    """For the labels in this ``order``: a mark on each ``wanted`` pair. With none named, letters,
    or stars on the levels that differ from the control."""
    pairs, method = family.pairs, _method(family)
    if wanted is None and pairs.all_pairs:
        return letter_marks(family, order)
    announce(untested_notes(family))
    name = wanted if isinstance(wanted, str) else ""
    if wanted is None or name == "significant":
        shown = family.reject
    else:
        shown = ~np.isnan(family.pvalues) & (name == "all" or _named_pairs(pairs, wanted))
    rows, places = np.flatnonzero(shown), np.zeros(len(pairs.labels), dtype=int)
    places[order] = np.arange(len(order))
    first, second = places[pairs.first[rows]], places[pairs.second[rows]]
    if wanted is None:
        second, method = first, f"against {pairs.control}: {method}"
    if stars or wanted is None:
        texts, key = _stars(family, rows)
        note = f"{method}; {key}"
    else:
        texts, note = _pvalue_texts(family, rows), f"p-values: {method}"
        if name == "significant" and not shown.all():
            note += f"; {'only' if shown.any() else 'no'} p ≤ {bare_text(family.alpha)}"
    return Marks(list(map(Mark, first, second, texts)), note)


def _box(family: Family, ax: Axes | None, wanted: Any, stars: bool, connect: bool) -> Axes:
    pairs, order = family.pairs, _shown(family.pairs, ax)
    cells = _grouped(pairs) if _observed(pairs).all() else _flat(pairs, pairs.cells)
    if wanted is None:
        wanted = _bracketed(family, cells[order], ax, stars)
    marks = _marks(family, order, wanted, stars)
    codes = pd.Index(order).get_indexer(pairs.codes())
    return boxes(pairs.data, codes, cells[order], ax, marks, connect)


def _profile(family: Family, ax: Axes | None, wanted: Any) -> Axes:
    """The factor that is most like time runs along the axis. Pairs always share a panel."""
    pairs, n = family.pairs, len(family.pairs.levels)
    cells, between_lines = displayed(pairs.cells, pairs.data.display_names), False
    if pairs.by is not None and is_crossed(cells):
        parts = [cells.get_level_values(i) for i in range(pairs.by.nlevels)]
        compared = _flat(pairs, pairs.level_index)[np.arange(len(cells)) % n]
        *others, last = sorted(parts, key=lambda part: _likeness_to_time(pairs, part))
        between_lines = _likeness_to_time(pairs, last) >= _likeness_to_time(pairs, compared)
        others += [compared, last] if between_lines else [last, compared]
        cells = pd.MultiIndex.from_arrays(others)
    order = np.flatnonzero(_observed(pairs) | is_crossed(cells))
    # A pair of cells of several factors lies neither on one line nor at one place.
    if wanted is None and pairs.all_pairs and (pairs.by is not None or cells.nlevels == 1):
        ends = np.array([pairs.first, pairs.second])[:, family.reject]
        if np.unique(ends % n if between_lines else ends, axis=1).shape[1] <= MOST_TIERS:
            wanted = "significant"
    codes = pd.Index(order).get_indexer(pairs.codes())
    if wanted is not None and pairs.by is None:
        cells = flat(cells)
    return profile(pairs.data, codes, cells[order], ax, _marks(family, order, wanted, True))


def _likeness_to_time(pairs: Comparison, levels: pd.Index) -> tuple[bool, bool, int]:
    """Whether a factor varies within units, whether it is numeric, and its number of levels."""
    codes = levels.factorize()[0][pairs.codes()]
    return not constant_within(codes, pairs.data.layout.block), is_numeric(levels), levels.nunique()


def _grouped(pairs: Comparison) -> pd.Index:
    """The cells, arranged so that the boxes that are compared share a panel."""
    n_factors = pairs.level_index.nlevels
    if pairs.by is not None and n_factors == 1 and len(pairs.levels) <= 5:
        return pairs.cells.swaplevel()  # side by side, in colour
    return pairs.cells if n_factors == 2 else _in_panels(pairs)


def _in_panels(pairs: Comparison) -> pd.Index:
    """The cells with what is compared along the axis, no colours, and a panel for each stratum."""
    levels = _flat(pairs, pairs.level_index)
    if pairs.by is None:
        return levels
    return pd.MultiIndex.from_product([_flat(pairs, pairs.by), pd.Index([""], name=""), levels])
