"""The summary of multiple comparisons."""

from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import SIDE_NAMES, counted
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import Note, remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import compact, number, probability, shown_order
from pdnonpar._output.sections import MOST_ROWS, Section, facts, table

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
        ("Method", ", ".join(family.methods)),
    ]
    if pairs.control is not None:
        about.append(("Control", pairs.control))
    if family.critical_difference is not None:
        about.append(("Critical difference", compact(family.critical_difference)))
    if family.critical_rank_sum is not None:
        about.append((f"Critical {pairs.scores_word} sum", compact(family.critical_rank_sum)))
    return facts(about)


def _pairs(family: Family, title: str, rows: Array) -> Section:
    pairs, found, n = family.pairs, family.found, len(family.pairs.levels)
    first, second = (pairs.levels[side[rows] % n].map(str) for side in (pairs.first, pairs.second))
    columns: dict[str, Any] = {}
    if pairs.by is not None:
        columns[f"at {flat(pairs.by).name}"] = flat(pairs.by)[pairs.first[rows] // n]
    columns |= {"group1": first, "group2": second}
    align, diff = "l" * len(columns), found.diff[rows]
    shown = map(compact if pairs.in_response_units else number, diff)
    if pairs.data.options.ascending:
        statistics = map(
            compact if pairs.procedure == "wilcoxon" else number, found.statistic[rows]
        )
        columns, align = columns | {"diff": shown, "stat": statistics}, align + "rr"
    else:
        direction = family.direction[rows]
        larger = np.select([direction < 0, direction > 0], [first, second], "-")
        columns, align = columns | {"neg. diff": shown, "larger": larger}, align + "rl"
    errors = family.monte_carlo_errors(family.pvalues)[rows] * pairs.single_step
    columns["p adj"] = map(probability, family.pvalues[rows], errors)
    errors = family.monte_carlo_errors(found.pvalue)[rows]
    columns["p unadj"] = map(probability, found.pvalue[rows], errors)
    columns["reject"] = family.reject[rows]
    if len(family.methods) > 1:
        columns["method"] = found.method[rows]
    return table(title, columns, align.ljust(len(columns), "r"), "table has every pair")


def _reading_notes(family: Family) -> list[Note]:
    pairs, data = family.pairs, family.pairs.data
    pair = "group1 - group2" + ("" if data.options.ascending else ", after negation")
    statistic = f", and the statistic is {pairs.statistic_name}" if pairs.statistic_name else ""
    texts = [
        f"Every difference is first minus second: {pair}. diff is the {pairs.measure}{statistic}."
    ]
    if not data.options.ascending:
        texts[0] += (
            f" It is positive when group1 has the smaller {data.response.name!r}; the "
            "column 'larger' names the one with the larger."
        )
    if (family.reject & ~(np.abs(family.found.diff) > 0)).any():
        texts.append(
            "Ties can make diff zero, and blanks missing, for a pair that is declared different. "
            "effect_sizes() says how often each is higher."
        )
    if pairs.single_step:
        texts.append(f"{pairs.title}'s p-values are family-wise as they are.")
    elif family.p_adjust is None:
        texts.append("The p-values are not adjusted for multiple comparisons.")
    return [remark("reading", text) for text in texts]


def summary(family: Family) -> Summary:
    pairs, n_pairs = family.pairs, len(family.pvalues)
    notes = [*_reading_notes(family), *family.notes(), *pairs.data.notes]
    title, rows = "Comparisons", np.arange(n_pairs)
    if n_pairs > MOST_ROWS:
        title, rows = "Comparisons, by p-value", np.argsort(family.pvalues, kind="stable")
    if n_pairs > _MOST_PAIRS:
        text = f"These are {_MOST_PAIRS:,} of {counted(n_pairs, 'pair')}: see table."
        notes.insert(0, remark("reading", text))
        rows = np.r_[rows[: _MOST_PAIRS // 2], rows[-_MOST_PAIRS // 2 :]]
    sections = [_head(family), _pairs(family, title, rows)]
    if pairs.all_pairs and n_pairs <= _MOST_LETTERED_PAIRS:
        letters, letter_notes = printed_letters(family)
        notes += letter_notes
        if letters is not None:
            order = shown_order(pairs.ordered, pairs.effects)
            columns = {
                "Treatment": pairs.labels[order],
                "effect": map(number, pairs.effects[order]),
                "letters": letters.iloc[order],
            }
            title = "Treatments sharing a letter are not declared different"
            sections.append(table(title, columns, "lrl", "letters() has all"))
    return summarise(f"{pairs.title} comparisons", sections, notes)
