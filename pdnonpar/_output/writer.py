"""The phrases from which paragraphs and tables are built: names, numbers, tests and notes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine.nulls.law import within
from pdnonpar._errors import check_count, counted
from pdnonpar._notes import Note, paper_sentences

from .digits import MISSING, level_text, p_text, percent, statistic_text
from .facts import Estimate, Levels, Pairs, Study, Test
from .names import joined, level_names, quoted

_MOST_DIGITS = 12


@dataclass(frozen=True)
class Writer:
    """The phrases for one study, with the options of ``report()``."""

    study: Study
    digits: int | None
    alpha: float

    def __post_init__(self) -> None:
        if self.digits is not None:
            digits = check_count("digits", self.digits, 0)
            if digits > _MOST_DIGITS:
                raise ValueError(
                    f"digits must be at most {_MOST_DIGITS}, or None to follow the data; "
                    f"got {digits}."
                )
            object.__setattr__(self, "digits", digits)

    def name(self, variable: Any) -> str:
        return quoted(self.study.display.get(variable, str(variable)))

    def names(self, variables: Iterable[Any]) -> str:
        return joined(map(self.name, variables))

    def levels(self, labels: pd.Index) -> list[str]:
        return level_names(labels, self.study.display)

    def levels_of(self, factors: Any, plural: str = "s") -> str:
        """'levels of a', 'combinations of a and b'."""
        return f"{'combination' if len(factors) > 1 else 'level'}{plural} of {self.names(factors)}"

    @property
    def response(self) -> str:
        return self.name(self.study.response)

    @property
    def block(self) -> str:
        """What follows 'each': the block's name if that is one word, and not a plural."""
        name = self.name(self.study.block)
        return name if name.isalpha() and not name.endswith("s") else f"level of {name}"

    def adjusted(self, end: str = "") -> str:
        """', adjusted for age and weight' and the ``end``, if that is so."""
        names = self.names(self.study.covariates)
        return f", adjusted for {names}{end}" if names else ""

    def term(self, test: Test, in_words: bool = False) -> str:
        """'a × b' or 'a and b', 'variety within group'. Empty if it has no factors of its own."""
        names = list(map(self.name, test.factors))
        n_crossed = len(names) - test.n_parents
        crossed = joined(names[:n_crossed]) if in_words else " × ".join(names[:n_crossed])
        return " within ".join(filter(None, [crossed, joined(names[n_crossed:])]))

    def rejects(self, test: Test) -> bool:
        return bool(within(test.pvalue.value, self.alpha))

    def p(self, value: float, se: float | None = None) -> str:
        places = max(self.digits or 0, 3)
        return MISSING if np.isnan(value) else p_text(value, se, self.alpha, places)

    def statistics(self, test: Test, sign: float = 1) -> list[str]:
        """Such as 'χ²(2, N = 18) = 6.33'. A negative ``sign`` gives those of the other side."""
        texts = []
        for name, value in {test.symbol: test.statistic, **test.also}.items():
            # From the other side, z and t change sign, and a count becomes its complement.
            if sign < 0 and test.sign and name != "chi2":
                value = -value if name in ("z", "t") else test.total - value
            if name and np.isfinite(value):
                texts.append(statistic_text(name, value, *test.df, n=test.n, digits=self.digits))
        return texts

    def result(self, test: Test, sign: float = 1) -> str:
        """'χ²(2) = 6.33, exact p = .045'. An F or a t says itself where p comes from."""
        pvalue = self.p(test.pvalue.value, test.pvalue.se)
        if test.symbol not in ("F", "t", "") or test.pvalue.method != "asymptotic":
            pvalue = f"{test.pvalue.method} {pvalue}"
        return ", ".join([*self.statistics(test, sign), pvalue])

    def interval_name(self, estimate: Estimate) -> str:
        """'simultaneous 95% CI'."""
        return f"{estimate.kind} {level_text(self.alpha)}".lstrip()

    def estimate(self, estimate: Estimate, rejects: bool, link: str = " = ") -> str:
        """'shift = 8, 95% CI [1, 17]', and why if that disagrees with the test's verdict."""
        scale, ends = estimate.scale, estimate.ends
        known = [] if ends is None or np.isnan(ends).any() else list(ends)
        value, *texts = scale.numbers([estimate.value, *known], self.digits, interval=True)
        text = f"{estimate.name}{estimate.of}{link}{value}{scale.unit}"
        if not known:
            return text
        text += f", {self.interval_name(estimate)} [{', '.join(texts)}]"
        if caveat := estimate.disagreement(rejects):
            text += f" ({caveat.value})"
        return text

    def values(self, levels: Levels) -> list[str]:
        if levels.totals is None:
            return levels.scale.numbers(levels.value, self.digits)
        return [percent(share, self.digits) for share in levels.heights]

    def gloss(self, levels: Levels) -> str:
        larger = "larger" if self.study.direction > 0 else "smaller"
        return f"higher {levels.gloss} for {larger} values"

    def procedure(self, pairs: Pairs, method: bool = True) -> str:
        """'exact Holm-adjusted Dunn comparisons with placebo at each level of age'."""
        used = set(pairs.methods[pairs.tested])
        words = ["one-sided"] if pairs.side else []
        if method and used in ({"exact"}, {"permutation"}):
            words += used
        if pairs.adjustment is None:
            words.append("unadjusted")
        elif pairs.adjustment:
            words.append(f"{pairs.adjustment}-adjusted")
        text = " ".join([*words, pairs.name, "comparisons"])
        other = "the later level"
        if pairs.control is not None:
            other = self.levels(pairs.levels)[pairs.control]
            text += f" with {other}"
        if pairs.by is not None:
            text += f" at each {self.levels_of(pairs.by.names, '')}"
        if pairs.side:
            way = "higher" if pairs.side * self.study.direction > 0 else "lower"
            text += f" (alternative: {way} than {other})"
        return text

    def untested(self, pairs: Pairs) -> str:
        n = int((~pairs.tested).sum())
        return f"In all, {counted(n, 'pair')} could not be compared." if n else ""

    def pvalues(self, pairs: Pairs, rows: Any) -> list[str]:
        return list(map(self.p, pairs.pvalues[rows], pairs.errors[rows]))


def noted(sentences: Iterable[str], notes: Iterable[Note]) -> str:
    """The sentences, and then those of the notes that a reader of the results needs."""
    return " ".join([*filter(None, sentences), *paper_sentences(notes)])
