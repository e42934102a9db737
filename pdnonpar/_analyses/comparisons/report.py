"""Comparisons as a paragraph and a table for a paper, and their letters for other tables."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, counted
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note
from pdnonpar._output import sentences as say
from pdnonpar._output.digits import MISSING, alpha_text, p_ceiling, p_floor
from pdnonpar._output.escapes import symbol
from pdnonpar._output.names import (
    joined,
    joined_levels,
    label_text,
    level_names,
    levels_of,
    variable,
    variables,
)
from pdnonpar._output.tables import PaperTable
from pdnonpar._output.writer import Writer

from .base import UNTESTED, RankComparison
from .estimates import SUPERIORITY, Estimates, effect_sizes, from_sizes, of_means, tested_estimates
from .family import Family
from .letters import letters

_ADJUSTMENTS = {
    "fdr_bh": "the Benjamini-Hochberg adjustment",
    "fdr_by": "the Benjamini-Yekutieli adjustment",
    "fdr_tsbh": "the two-stage Benjamini-Hochberg adjustment",
    "fdr_tsbky": "the Benjamini-Krieger-Yekutieli adjustment",
    "simes-hochberg": "Hochberg's adjustment",
    "holm-sidak": "the Holm-Sidak adjustment",
    None: "no adjustment",
}
_TITLES = {"relative-effects": "relative-effect", "t": f"pairwise {symbol('t')}"}
_MOST_NAMED = 4
_MOST_ROWS = 50_000


def _title(family: Family, method: bool = True) -> str:
    """'one-sided exact Wilcoxon signed-rank'."""
    pairs, methods = family.pairs, set(family.methods) - {UNTESTED}
    words = ["one-sided"] if pairs.side else []
    words += methods if method and isinstance(pairs, RankComparison) and len(methods) == 1 else []
    words.append(_TITLES.get(pairs.procedure, pairs.title))
    if of_means(family) and pairs.single_step and not pairs.in_response_units:
        words[-1] += "-type"
    if pairs.procedure == "wilcoxon":
        words.append("rank-sum" if pairs.data.blocks is None else "signed-rank")
    return " ".join(words)


def _adjustment(family: Family) -> str:
    """Such as ' with Holm's adjustment', unless the procedure needs none."""
    pairs, name, n = family.pairs, family.p_adjust, (~np.isnan(family.pvalues)).sum()
    if pairs.single_step or n < 2:
        return ""
    text = " with " + _ADJUSTMENTS.get(name, f"{str(name).title()}'s adjustment")
    if name and pairs.by is not None:
        text += " within each level" if pairs.separate_families else f" over {n:,} comparisons"
    return text


def _side(family: Family) -> str:
    return "higher" if family.pairs.side * say.direction(family.pairs.data) > 0 else "lower"


def _untested(family: Family) -> list[str]:
    n = int(np.isnan(family.pvalues).sum())
    return [f"In all, {counted(n, 'pair')} could not be compared."] if n else []


def _closing(family: Family) -> tuple[list[str], list[Note]]:
    """What differs from pair to pair, and the notes."""
    counts, sentences = pd.Series(family.found.method).value_counts(), []
    if len(used := counts.drop(UNTESTED, errors="ignore")) > 1:
        ways = [
            f"{'by ' * (way == 'permutation')}{way} for {counted(n, 'pair')}"
            for way, n in used.items()
        ]
        sentences.append(f"The {symbol('p')}-values were {joined(ways)}.")
    return sentences + _untested(family), [*family.notes(), *family.pairs.data.notes]


def pvalue_texts(family: Family, writer: Writer, rows: Array) -> list[str]:
    errors = family.monte_carlo_errors(family.pvalues)[rows] * family.pairs.single_step
    pvalues = zip(family.pvalues[rows], errors, strict=True)
    return [MISSING if np.isnan(p) else writer.p(p, error) for p, error in pvalues]


def report(family: Family, writer: Writer) -> str:
    closing, notes = _closing(family)
    writer.unneeded.add("strata")  # the tests' own intervals are for these blocks
    return writer.paragraph([*_Paragraph(family, writer).sentences(), *closing], notes)


def report_table(family: Family, format: str, writer: Writer) -> Any:
    pairs, n, rows = family.pairs, len(family.pairs.levels), np.arange(len(family.pvalues))
    if len(rows) > _MOST_ROWS:
        raise DesignError(
            f"A table for a paper holds at most {_MOST_ROWS:,} pairs, and these are {len(rows):,}. "
            "to_frame() has them all, and letters() has a row for each treatment."
        )
    levels = pairs.levels.map(label_text)
    names = map("{} vs {}".format, levels[pairs.first % n], levels[pairs.second % n])
    labels = pd.Index(list(names), name="comparison")
    if pairs.by is not None:
        strata = pairs.by.take(pairs.first // n).to_frame()
        labels = pd.MultiIndex.from_arrays([*(column for _, column in strata.items()), labels])
    table, size = PaperTable(labels, writer), tested_estimates(family)
    hidden = size.name == "shift" and ~(np.abs(size.rows[:, 0]) > 0)  # by ties or blanks
    if (np.all(hidden) or np.any(hidden & family.reject)) and len(
        sizes := effect_sizes(family, rows)
    ):
        size = from_sizes(family, sizes, SUPERIORITY)
    head = size.name + " in means" * (of_means(family) and pairs.in_response_units)
    table.add_estimates(head, size.rows, size.scale, size.kind)
    texts = pvalue_texts(family, writer, rows)
    table.add(symbol("p"), (text.removeprefix(symbol("p")).lstrip("= ") for text in texts))

    response, (closing, notes) = variable(pairs.data.response.name), _closing(family)
    method = f"{say.capital(_title(family))} comparison{'s' * (len(rows) > 1)} of "
    method += variables(pairs.level_index.names) + _adjustment(family)
    if pairs.single_step and pairs.by is not None:
        method += f" within each {levels_of(pairs.by.names, '')}"
    values = {"shift": "Positive shifts (Hodges-Lehmann)", "difference": "Positive differences"}
    footnote = [
        f"{method}{say.adjusted_text(pairs.data)}.",
        f"{values.get(size.name, 'Probabilities above .5')} mean that {response} was higher "
        "for the first of the pair.",
        f"The alternative was that it is {_side(family)} for the first." if pairs.side else "",
    ]
    return table.render(format, footnote + closing, notes)


def marks(family: Family | None, data: Observations) -> tuple[Any, str, list[Note]]:
    """Each level's letters, or a star against a control; their meaning; and the notes on them."""
    if family is None:
        return None, "", []
    pairs = family.pairs
    if not np.array_equal(pairs.data.recorded.keys, data.recorded.keys):
        raise DesignError(
            "These comparisons are of other data. Take them from this result's own pairwise()."
        )
    within = "" if pairs.by is None else f" at the same {levels_of(pairs.by.names, '')}"
    if pairs.all_pairs:
        found = letters(family).to_numpy()
        meaning = f"Rows{within} that share a letter were not found to differ"
    else:
        found = np.where(np.isin(np.arange(len(pairs.labels)), pairs.first[family.reject]), "*", "")
        verb = f"{_side(family).title()} than" if pairs.side else "Differs from"
        meaning = f"* {verb} {pairs.control}{within}"
    method = _title(family, False) + " tests" * (not pairs.single_step) + _adjustment(family)
    meaning += f" ({method}, {alpha_text(family.alpha)})."
    meaning = " ".join([meaning, *_untested(family)])
    return found, meaning, [*family.procedure_notes(), *family.powerless_notes()]


class _Paragraph:
    """A few findings are given one by one, and of many only the order or its extremes."""

    def __init__(self, family: Family, writer: Writer) -> None:
        self.family, self.writer, self.pairs = family, writer, family.pairs
        pairs, self.data = family.pairs, family.pairs.data
        self.response = variable(self.data.response.name)
        self.names = level_names(pairs.level_index)
        self.strata = [] if pairs.by is None else level_names(pairs.by)
        self.tested = ~np.isnan(family.pvalues)
        # Whether the first of each pair has the higher response, by the pair's own test.
        self.signs = np.where(family.direction * say.direction(self.data) < 0, -1, 1)
        self.stratum, first = np.divmod(pairs.first, len(self.names))
        both = first, pairs.second % len(self.names)
        self.high, self.low = np.where(self.signs > 0, both, both[::-1])
        self.control = self.names[both[1][0]]

    def sentences(self) -> list[str]:
        if not self.tested.any():
            return [f"No pair could be compared in {self.response} by {self.pairs.title} tests."]
        found = np.flatnonzero(self.family.reject)
        if not len(found):
            return self._none_found()
        if len(found) > _MOST_NAMED:
            return self._many_found()
        return [f"{self._method()}, {self._findings(found)}.", self._others(1)]

    def _method(self) -> str:
        """'In exact Nemenyi comparisons of the 3 pairs'."""
        family, pairs = self.family, self.pairs
        text = f"In {_title(family)} comparisons"
        if len(family.pvalues) == 1:
            text = f"In a{say.opening(_title(family))[1:]} comparison"
        elif pairs.control is not None:
            text += f" of {counted(len(self.names) - 1, 'level')} with {self.control}"
        elif pairs.by is None:
            text += f" of the {counted(self.tested.sum(), 'pair')}"
        if pairs.by is not None:
            text += f" at each {levels_of(pairs.by.names, '')}"
        adjustment = _adjustment(family)
        return text + say.adjusted_text(self.data) + (adjustment and f",{adjustment}")

    def _at(self, strata: Any) -> str:
        """' at ages 8 and 10', ' within girl'."""
        if not self.strata:
            return ""
        names = [self.strata[i] for i in strata]
        numbered = " at " not in names[0] and any(map(str.isdigit, names[0]))
        return f" {'at' if numbered else 'within'} {joined_levels(names)}"

    def _findings(self, found: Array) -> str:
        """Pairs that share their higher treatment follow one another, and name it once."""
        found = found[np.lexsort([self.stratum[found], self.low[found], self.high[found]])]
        groups: dict[int, list[str]] = {}
        for i, (pair, details) in enumerate(zip(found, self._details(found), strict=True)):
            clauses = groups.setdefault(self.high[pair], [])
            clause = self._at([self.stratum[pair]])
            if not clauses or self.low[pair] != self.low[found[i - 1]]:
                clause = f"than for {self.names[self.low[pair]]}{clause}"
            if len(found) == 1 and details[0].startswith("difference "):
                size, pvalue, *wins = details
                clause += f", by {size.removeprefix('difference ')}, {pvalue}"
                clauses.append("; it was ".join([clause, *wins]))
            else:
                clauses.append(f"{clause.lstrip()} ({'; '.join(details)})")
        parts = [f"for {self.names[high]} {joined(lows)}" for high, lows in groups.items()]
        return f"{self.response} was higher {joined(parts, separator='; ')}"

    def _details(self, chosen: Array, tested: bool = True) -> list[list[str]]:
        """For each pair its medians, size, p-value and wins, as far as these apply."""
        pairs, writer, sizes = self.pairs, self.writer, effect_sizes(self.family, chosen)
        pvalues, details, before = pvalue_texts(self.family, writer, chosen), [], None
        for i, pair in enumerate(chosen):
            name, (value, *ends), scale, kind = self._size(pair, sizes.iloc[i : i + 1])
            again, before = (name, kind) == before, (name, kind)
            size = writer.estimate(value, ends, scale, None if again else kind)
            if again and " in " in scale.unit:
                size = size.replace(scale.unit, scale.unit.partition(" in ")[0])
            parts = [size if again else f"{name} {size}", *pvalues[i : i + tested]]
            both = [pairs.first[pair], pairs.second[pair]][:: self.signs[pair]]
            if len(sizes) and pairs.matched:
                counts = sizes[["n_higher", "n_tied", "n_lower"]].to_numpy()[i, :: self.signs[pair]]
                share = f"{counts[0]:,} of the" if counts[1:].any() or counts[0] < 3 else "all"
                ties = f" and tied in {counts[1]:,}" if counts[1] else ""
                parts.append(
                    f"higher in {share} {counted(counts.sum(), self.data.block_noun)}{ties}"
                )
            elif len(sizes):
                word, typical, texts = self._typical
                if say.agrees(typical[both], texts := [texts[j] for j in both], np.array([1, 0])):
                    text = joined(texts) if word == "median" else f"{joined(texts)} {word}"
                    parts.insert(0, f"medians {text}" if word == "median" and not again else text)
            elif means := self._means(both):
                parts.insert(0, f"{'' if again else 'adjusted means '}{joined(means)}")
            details.append(parts)
        return details

    @cached_property
    def _typical(self) -> tuple[str, Array, list[str]]:
        return self.writer.typical(self.data.recorded, self.pairs.codes())

    @cached_property
    def _estimates(self) -> Estimates:
        return tested_estimates(self.family)

    def _size(self, pair: int, sizes: pd.DataFrame) -> Estimates:
        """For the higher against the lower: in the response's units, if the test allows."""
        pairs, sign = self.pairs, self.signs[pair]
        in_blocks = isinstance(pairs, RankComparison) and self.data.blocks is not None
        joint = not pairs.in_response_units and (in_blocks or self.data.options.ranking == "none")
        if joint or sizes.empty or pairs.procedure == "brunner-munzel":
            return self._estimates.of_pair(pair, sign)
        if "shift" not in sizes or not 0 < sign * sizes["shift"].iloc[0] < np.inf:
            self.writer.unneeded.discard("strata")  # ties or blanks hide the shift
            return from_sizes(self.family, sizes, SUPERIORITY).of_pair(0, sign)
        if pairs.in_response_units:
            return self._estimates.of_pair(pair, sign)
        return from_sizes(self.family, sizes, "shift").of_pair(0, sign)

    def _means(self, positions: Any) -> list[str]:
        """Those of an ANOVA of the response, if they can be estimated."""
        means = self.pairs.effects[positions]
        if not (of_means(self.family) and self.pairs.in_response_units) or np.isnan(means).any():
            return []
        return self.writer.numbers(*say.response_means(self.data, means))

    def _others(self, most_named: int) -> str:
        others = np.flatnonzero(self.tested & ~self.family.reject)
        if not len(others):
            return ""
        where = f" in the other {len(others):,} pairs"
        if self.strata and len(self.names) == 2:
            where = self._at(self.stratum[others])
        elif len(others) <= most_named:
            between = (
                f"between {self.names[self.high[i]]} and {self.names[self.low[i]]}" for i in others
            )
            where = f" {joined(list(between), word='or')}{self._at(self.stratum[others])}"
        what = "such a difference" if self.pairs.side else "a difference"
        floor = p_floor(self.family.pvalues[others], self.writer.alpha)
        return f"There was no evidence of {what}{where} ({floor})."

    def _claim(self) -> str:
        """What a rejection says of the response."""
        pairs = self.pairs
        if not pairs.side:
            return f"differed by {variables(pairs.level_index.names)}"
        if pairs.control is not None or len(self.names) == 2:
            other = "another level" if self.names[2:] else self.names[pairs.first[0] % 2]
            return f"was {_side(self.family)} for {other} than for {self.control}"
        order = say.order_text(pairs.levels)
        return f"was {_side(self.family)} for an earlier level of {order} than for a later one"

    def _none_found(self) -> list[str]:
        family, tested = self.family, np.flatnonzero(self.tested)
        floor = p_floor(family.pvalues[tested], self.writer.alpha)
        verdict = f"there was no evidence that {self.response} {self._claim()} ({floor})"
        sentences = [f"{self._method()}, {verdict}."]
        # Adjusted p-values are often all 1.
        keys = -np.abs(family.found.diff), family.found.pvalue, family.pvalues
        pair = tested[np.lexsort([key[tested].round(12) for key in keys])[0]]
        if abs(family.direction[pair]) > 1e-12:
            which = f"{self.names[self.high[pair]]} lay above {self.names[self.low[pair]]}"
            details = "; ".join(self._details(np.array([pair]), tested=False)[0])
            lead = (
                "the sample"
                if len(tested) == 1
                else f"the pair with the smallest {symbol('p')}-value"
            )
            sentences.append(f"In {lead}, {which}{self._at([self.stratum[pair]])} ({details}).")
        return sentences

    def _many_found(self) -> list[str]:
        pairs, reject = self.pairs, self.family.reject
        ceiling = p_ceiling(self.family.pvalues[reject], self.writer.alpha)
        count = "every pair" if reject[self.tested].all() else f"{reject.sum():,} pairs"
        claim = self._claim() if pairs.side else "differed"
        sentences = [f"{self._method()}, {self.response} {claim} in {count} ({ceiling})."]
        if len(self.names) == 2:
            return [*sentences, self._by_strata(), self._others(1)]
        if len(self.strata) > _MOST_NAMED or pairs.side and pairs.control is None:
            return sentences
        if pairs.control is None and not self.strata and (~reject).sum() < _MOST_NAMED:
            order = self._order(np.flatnonzero(self.tested))
            place = np.argsort(order)
            if (
                len(order) == len(self.names) <= say.MOST_LISTED
                and (place[self.high] < place[self.low])[reject].all()
            ):
                names = [self.names[i] for i in order]
                if means := self._means(order):
                    names = list(
                        map("{} ({})".format, names, [f"adjusted mean {means[0]}", *means[1:]])
                    )
                text = f"From the highest down, the order was {joined(names)}."
                return [*sentences, text, self._others(_MOST_NAMED)]
        tell = self._leaders if pairs.control is None else self._against_control
        for i in range(len(self.strata) or 1):
            start = say.capital(f"{self._at([i])}, it".lstrip(", "))
            sentences.append(f"{start} {tell(np.flatnonzero(self.stratum == i))}.")
        return sentences

    def _by_strata(self) -> str:
        parts = []
        for high in (0, 1):
            if len(strata := self.stratum[self.family.reject & (self.high == high)]):
                parts.append(
                    f"for {self.names[high]} than for {self.names[1 - high]}{self._at(strata)}"
                )
        return f"It was higher {', and '.join(parts)}."

    def _against_control(self, rows: Array) -> str:
        parts, rows = [], rows[np.argsort(self.family.found.pvalue[rows], kind="stable")]
        for sign, word, others in (1, "higher", self.high), (-1, "lower", self.low):
            found = rows[self.family.reject[rows] & (self.signs[rows] == sign)]
            if names := [self.names[i] for i in others[found]]:
                parts.append(f"{word} for {joined_levels(names)} than for {self.control}")
        return f"was {'; and '.join(parts) or f'not found to differ from {self.control}'}"

    def _order(self, rows: Array) -> Array:
        """The levels in these pairs, the highest first.

        Tests that rank each pair alone can go against the effects, and their verdicts come first.
        """
        n, reject = len(self.names), self.family.reject[rows]
        effects = self.pairs.effects[n * self.stratum[rows[0]] :][:n].round(10)
        wins = np.bincount(self.high[rows], reject, n) - np.bincount(self.low[rows], reject, n)
        order = np.lexsort([-say.direction(self.data) * effects, -wins])
        return order[np.isin(order, [self.high[rows], self.low[rows]])]

    def _leaders(self, rows: Array) -> str:
        """The highest and the lowest treatment, and those that cannot be told from each."""
        if not self.family.reject[rows].any():
            return "was not found to differ"
        order, parts, kept = self._order(rows), [], rows[~self.family.reject[rows]]
        high, low = self.high[kept], self.low[kept]
        for word, (leader, *rest) in ("highest", order), ("lowest", order[::-1]):
            alike, verdict = (
                {*low[high == leader], *high[low == leader]},
                "differed from all others",
            )
            if names := [self.names[i] for i in rest if i in alike]:
                verdict = (
                    f"was not found to differ from {joined_levels(names, say.MOST_LISTED, 'or')}"
                )
            means = self._means([len(self.names) * self.stratum[rows[0]] + leader])
            mean = "".join(f" (adjusted mean {text})" for text in means)
            parts.append(f"{word} for {self.names[leader]}{mean}, which {verdict}")
        return f"was {'; and '.join(parts)}"
