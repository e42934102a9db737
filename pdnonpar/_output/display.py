"""The bases of every result that shows itself, and of those that write a paragraph."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pdnonpar._errors import check_choice, check_probability
from pdnonpar._notes import Note
from pdnonpar._signatures import shared_options

from .escapes import paragraph
from .facts import Report
from .methods import VERSION, methods_paragraph
from .paragraphs import results_paragraph
from .sections import Section
from .writer import Writer

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary as Summary
else:  # statsmodels is imported on first use
    Summary = Any


def _replaced(terms: Mapping[str, str], text: str) -> str:
    for term in sorted(terms, key=len, reverse=True):
        text = terms[term].join(re.split(rf"(?<!\w){re.escape(term)}", text))
    return text


def summarise(
    title: str, sections: Sequence[Section], notes: Iterable[Note], display: Mapping[str, str]
) -> Summary:
    """Wherever a term of the formula is quoted, such as C(sex), it goes by its ``display`` name."""
    from .summary import RankSummary

    terms = {name: shown for name, shown in display.items() if name != shown}
    shown = partial(_replaced, terms)
    # In a note only a whole quoted name, since advice may hold a formula that has to run.
    quoted = partial(_replaced, {repr(name): repr(terms[name]) for name in terms})
    renamed = []
    for grid, rest in sections:
        head, *rows = ([shown(cell) for cell in row] for row in [grid.head, *grid.rows])
        grid = replace(grid, head=head, rows=rows, title=shown(grid.title or title))
        renamed.append(Section(grid, rest))
    texts = {note.text: replace(note, text=quoted(note.text)) for note in notes if note.text}
    return RankSummary(renamed, list(texts.values()))


class Displayed:
    """A result that prints, and shows in a notebook, as its tables."""

    def _display(self) -> Summary:
        return self.summary()  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return self._display().as_text()

    def _repr_html_(self) -> str:
        return self._display().as_html()


def check_section(section: str) -> bool:
    """Whether the methods are asked for."""
    check_choice("section", section, ("results", "methods"))
    return section == "methods"


def written(report: Report, format: str, digits: int | None, alpha: float, section: str) -> str:
    writer = Writer(report.study, digits, alpha)
    if check_section(section):
        return paragraph(f"{methods_paragraph(report, writer)} {VERSION}", format)
    return paragraph(results_paragraph(report, writer), format)


class Reported(Displayed):
    """A result that hands over its facts, and so gets its paragraphs and a row of `collect`."""

    def _facts(self, alpha: float) -> Report:
        raise NotImplementedError

    @shared_options
    def report(
        self,
        format: str = "text",
        digits: int | None = None,
        *,
        alpha: float = 0.05,
        section: str = "results",
    ) -> str:
        """The result in a paragraph for a paper, in APA style.

        Parameters
        ----------
        format : {'text', 'markdown', 'latex'}, default 'text'
            How symbols are set, and which characters of the labels are escaped.
        alpha : float, default 0.05
            The level of the verdicts and of the intervals.

        Returns
        -------
        str
            A notebook shows it as a paragraph.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("teaching").blocks.rank_sum_test("score ~ method")
        >>> print(res.report(section="methods"))
        We compared score between the 2 ... by the Wilcoxon rank-sum test (Wilcoxon, 1945; ...
        """
        alpha = check_probability("alpha", alpha)
        return written(self._facts(alpha), format, digits, alpha, section)
