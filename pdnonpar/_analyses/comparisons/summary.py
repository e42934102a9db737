"""The summary of multiple comparisons."""

from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import SIDE_NAMES, counted
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import shown_order
from pdnonpar._output.names import capital
from pdnonpar._output.sections import MOST_ROWS, PValues, Section, facts, table

from .base import UNTESTED
from .facts import pair_facts
from .family import Family
from .letters import printed_letters

_MOST_PAIRS = 2000
_MOST_LETTERED_PAIRS = 20_000


def _head(family: Family) -> Section:
    pairs = family.pairs
    about: list[tuple[str, Any]] = [
        *pairs.data.facts,
        ("Alpha", f"{family.alpha:g}"),
        ("Alternative", SIDE_NAMES[pairs.side]),
        ("Adjustment", "single step" if pairs.single_step else family.p_adjust or "none"),
        ("Method", ", ".join(name for name in family.methods if name != UNTESTED) or None),
    ]
    about += [("Control", pairs.control), ("Critical difference", family.critical_difference)]
    return facts([*about, (f"Critical {pairs.scores_word} sum", family.critical_rank_sum)])


def _pairs(family: Family, rows: Array) -> Section:
    pairs, found, n = family.pairs, family.found, len(family.pairs.levels)
    first, second = (pairs.levels[side[rows] % n].map(str) for side in (pairs.first, pairs.second))
    columns: dict[str, Any] = {}
    if pairs.by is not None:
        columns[f"at {flat(pairs.by).name}"] = flat(pairs.by)[pairs.first[rows] // n]
    columns |= {"group1": first, "group2": second}
    size = pairs.estimate(found.diff)
    title = f"diff is the {size.name}{', less 1/2' if size.scale.null else ''}, group1 minus group2"
    if pairs.data.options.ascending:
        columns |= {"diff": found.diff[rows], "stat": found.statistic[rows]}
        if pairs.statistic_name:
            title += f"; stat is {pairs.statistic_name}"
    else:
        direction = family.direction[rows]
        larger = np.select([direction < 0, direction > 0], [first, second], "-")
        columns |= {"neg. diff": found.diff[rows], "larger": larger}
        title = f"neg. {title}, after negation"
    columns["p adj"] = PValues(family.pvalues[rows], pair_facts(family).errors[rows])
    columns["p unadj"] = PValues(found.pvalue[rows], family.monte_carlo_errors(found.pvalue)[rows])
    columns["reject"] = family.reject[rows]
    if len(family.methods) > 1:
        columns["method"] = found.method[rows]
    order = ", by p-value" if len(family.reject) > MOST_ROWS else ""
    return table(f"Comparisons{order}: {title}", columns, "table has every pair")


def summary(family: Family) -> Summary:
    pairs, n_pairs = family.pairs, len(family.pvalues)
    notes = [*family.notes(), *pairs.data.notes]
    if (family.reject & ~(np.abs(family.found.diff) > 0)).any():
        text = (
            "Ties can make diff zero, and blanks missing, for a pair that is declared different. "
            "effect_sizes() says how often each is higher."
        )
        notes.append(remark("reading", text))
    rows = np.argsort(family.pvalues, kind="stable") if n_pairs > MOST_ROWS else np.arange(n_pairs)
    if n_pairs > _MOST_PAIRS:
        text = f"These are {_MOST_PAIRS:,} of {counted(n_pairs, 'pair')}: see table."
        notes.insert(0, remark("reading", text))
        rows = np.r_[rows[: _MOST_PAIRS // 2], rows[-_MOST_PAIRS // 2 :]]
    sections = [_head(family), _pairs(family, rows)]
    if pairs.all_pairs and n_pairs <= _MOST_LETTERED_PAIRS:
        letters, letter_notes = printed_letters(family)
        notes += letter_notes
        if letters is not None:
            order = shown_order(pairs.ordered, pairs.effects)
            columns = {
                "Treatment": pairs.labels[order],
                "effect": pairs.effects[order],
                "letters": letters.iloc[order],
            }
            title = "Treatments sharing a letter are not declared different"
            sections.append(table(title, columns, "letters() has all"))
    heading = capital(pairs.caption) if n_pairs == 1 else f"{pairs.title} comparisons"
    return summarise(heading, sections, notes, pairs.data.display_names)
