"""`collect`, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.adjustments import check_adjustment
from pdnonpar._analyses.comparisons.facts import pair_facts
from pdnonpar._analyses.comparisons.letters import letters
from pdnonpar._analyses.comparisons.plots import letters_note
from pdnonpar._engine.nulls.law import within
from pdnonpar._errors import DesignError, check_choice, check_probability, show
from pdnonpar._notes import announce, warning
from pdnonpar._output.collected import collected_methods, collected_results
from pdnonpar._output.collected_tables import CollectedTable, effects
from pdnonpar._output.display import Displayed, check_section, summarise
from pdnonpar._output.escapes import paragraph, typeset
from pdnonpar._output.figures.boxes import Panel, box_panels
from pdnonpar._output.figures.plots import forest
from pdnonpar._output.methods import VERSION
from pdnonpar._output.names import capital, row_labels
from pdnonpar._output.sections import PValues, facts, table
from pdnonpar._output.tables import heading
from pdnonpar._signatures import shared_options

from .gathering import gather
from .likeness import Kind, check_effects, kind_of

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class Collection(Displayed):
    """Many results, with their p-values adjusted together. `collect` makes one.

    Attributes
    ----------
    p_adjust : str or None
        The adjustment across the results.
    alpha : float
        The level of the verdicts, the letters and the intervals.
    """

    def __init__(
        self, labels: pd.Index, results: list[Any], p_adjust: str | None, alpha: float
    ) -> None:
        self.p_adjust, self.alpha, self._results = p_adjust, alpha, results
        self._frame, self._collected = gather(labels, results, p_adjust, alpha)
        self._entries = self._collected.entries

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, for any mix of results.

        Returns
        -------
        DataFrame
            Indexed by the labels, with ``response``, ``term``, ``test``, ``statistic``, ``df``,
            ``df_denom``, ``pvalue``, ``pvalue_adjusted``, ``method`` and ``nobs``; and the effect
            that ``measure`` names, as ``estimate`` with its interval from ``lower`` to ``upper``,
            which ``p_adjust`` does not widen. Signs are those of each result. An ANOVA gives order
            1, without the rows of its blocks.
        """
        return self._frame.copy()

    @cached_property
    def _letters(self) -> tuple[list[Any], Any]:
        """The letters of each fit that is significant, and the comparisons behind one of them."""
        families = [
            fit._comparisons(self.alpha) if entry.found else None
            for entry, fit in zip(self._entries, self._results, strict=True)
        ]
        marks = [letters(family) if family else None for family in families]
        return marks, next(filter(None, families), None)

    @shared_options
    def report_table(
        self, format: str = "text", digits: int | None = None, cells: str = "median"
    ) -> Any:
        """A table for a paper, with a row for each result.

        Fits get a column for each treatment, with letters where the adjusted p-value is
        significant. Two groups get their sizes and the effect with its interval. Several factors
        get each term's test.

        Parameters
        ----------
        cells : {'median', 'mean', 'rank'}, default 'median'
            For fits: the median with its quartiles, the mean, or the mean rank.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.

        Raises
        ------
        DesignError
            If the results are not alike.
        """
        check_choice("cells", cells, ("median", "mean", "rank"))
        kind = kind_of(self._entries, self._results)
        written = CollectedTable(self._collected, digits)
        if kind is Kind.FITS:
            marks, family = self._letters
            rows = [fit._treatments(cells) for fit in self._results]
            written.add_treatments(rows, marks, pair_facts(family) if family else None)
        elif kind is Kind.EFFECTS:
            written.add_effects()
        elif len(self._entries[0].tests) > 1:
            written.add_terms()
        else:
            written.add_test()
        if cells != "median" and kind is not Kind.FITS:
            announce([warning("options", "cells has no effect: only results of fit have them.")])
        return written.finish(format)

    def plot(self, kind: str | None = None, ax: Any = None) -> Any:
        """Draw all the results in one figure.

        Parameters
        ----------
        kind : {None, 'forest', 'box'}, default None
            'forest', the default for two groups, has each effect with its interval and p-value.
            'box', the default for fits, has a panel for each, with letters as in the table. The
            effect size of a fit has no sign: for two arms, collect ``brunner_munzel_test`` or
            ``rank_sum_test``.
        ax : matplotlib.axes.Axes or sequence of them, default None
            Where to draw; for 'box', one for each result. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes or ndarray of them
            For 'box', one for each result.

        Raises
        ------
        DesignError
            If the results are not alike.
        """
        check_choice("kind", kind, (None, "forest", "box"))
        shared = kind_of(self._entries, self._results)
        if shared is Kind.FITS and kind != "forest":
            return self._boxes(ax)
        if shared is Kind.TERMS or kind == "box":
            raise DesignError(
                "A forest plot needs one effect with an interval for each result, and a box plot "
                "needs results of df.blocks.fit. Use report_table(), or each result's own plot()."
            )
        check_effects(self._entries)
        return self._forest(ax)

    def _boxes(self, axes: Any) -> Any:
        marks, family = self._letters
        panels = [
            Panel(entry.label, fit._data, fit._data.layout.treatment, fit._data.treatments, own)
            for entry, fit, own in zip(self._entries, self._results, marks, strict=True)
        ]
        return box_panels(panels, letters_note(family) if family else "", axes)

    def _forest(self, ax: Any) -> Any:
        (size, compared), writer = effects(self._collected), self._entries[0].writer()
        adjustment = self._collected.adjustment
        notes = [f"{adjustment[0]}-adjusted p"] if adjustment else []
        if any(entry.caveat for entry in self._entries):
            notes.append("† interval and test differ in method")
        texts = []
        for entry in self._entries:
            pvalue = entry.adjusted[0].pvalue
            dagger = " †" if entry.caveat else ""
            texts.append(typeset(writer.p(pvalue.value, pvalue.se)) + dagger)
        return forest(
            np.vstack([size.value, size.ends]) / size.scale.seconds,
            pd.Index([entry.label for entry in self._entries]),
            size.scale.null,
            f"{typeset(heading(size, writer))}\n{compared}".strip(),
            ax,
            texts=texts,
            note="; ".join(notes),
            log=size.scale.null == 1,  # a ratio
        )

    @shared_options
    def report(
        self, format: str = "text", digits: int | None = None, *, section: str = "results"
    ) -> str:
        """A paragraph for a paper: the method once, and then the results that were significant.

        Parameters
        ----------
        format : {'text', 'markdown', 'latex'}, default 'text'
            How symbols are set, and which characters of the labels are escaped.

        Returns
        -------
        str
            A notebook shows it as a paragraph.
        """
        if check_section(section):
            return paragraph(f"{collected_methods(self._collected)} {VERSION}", format)
        return paragraph(collected_results(self._collected, digits), format)

    def summary(self) -> Summary:
        """The tests that were significant, and how many results had none.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With the cautions and losses of every result.
        """
        n_quiet = sum(not entry.found for entry in self._entries)
        about = [("Significant", len(self._entries) - n_quiet), ("Not significant", n_quiet)]
        sections = [facts([*about, ("Alpha", f"{self.alpha:g}")])]
        found = self._frame[within(self._frame["pvalue_adjusted"], self.alpha)]
        if len(found):
            columns = {"Result": row_labels(found.index), **found[["term", "statistic"]]}
            columns |= {
                "p-value": PValues(found["pvalue"]),
                "p adj": PValues(found["pvalue_adjusted"]),
            }
            columns |= {"measure": found["measure"].fillna(""), "estimate": found["estimate"]}
            sections.append(table("Significant tests", columns, "to_frame() has all"))
        grave = self._collected.by_label(
            dict.fromkeys(
                note
                for note in entry.notes
                if note.severity or note.kind in ("losses", "direction")
            )
            for entry in self._entries
        )
        notes = [replace(note, text=owners + note.text) for note, owners in grave.items()]
        return summarise(capital(self._collected.method), sections, notes, {})


def collect(results: Any, p_adjust: str | None = None, alpha: float = 0.05) -> Collection:
    """Gather many results for one table, one figure and one adjustment.

    It serves the attributes of a panel, the items of a questionnaire, the visits and subgroups of a
    trial, and the metrics of a benchmark.

    Parameters
    ----------
    results : mapping or Series
        The results by their labels, or the Series that ``groupby(...).apply`` returns. A tuple is a
        label of several parts.
    p_adjust : str, default None
        Any method of statsmodels' ``multipletests``, such as 'holm' or 'fdr_bh'. It adjusts across
        the results, for each term apart; or over all, where each result has one test.
    alpha : float, default 0.05
        The level of the verdicts, the letters and the intervals.

    Returns
    -------
    Collection
        With ``to_frame``, ``report_table``, ``plot``, ``report`` and ``summary``.

    Notes
    -----
    That one subgroup is significant and another is not does not show that the subgroups differ.
    For that, test the interaction with ``df.blocks.factorial``.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> ages = pnp.datasets.load("dental_growth").groupby("age")
    >>> tests = {age: rows.blocks.rank_sum_test("distance ~ sex") for age, rows in ages}
    >>> pnp.collect(tests, p_adjust="holm").to_frame()["pvalue_adjusted"].round(2).tolist()
    [0.09, 0.09, 0.04, 0.0]
    """
    if not isinstance(results, Mapping | pd.Series):
        raise TypeError(
            f"results must be a mapping from labels to results; got a {type(results).__name__}. "
            "Write collect({'label': result, ...}), or for a list collect(dict(enumerate(...)))."
        )
    if not len(results):
        raise ValueError("results is empty. Give at least one, as in collect({'label': result}).")
    labels, values = map(list, zip(*results.items(), strict=True))
    for label, result in zip(labels, values, strict=True):
        if not hasattr(type(result), "_facts"):
            raise TypeError(
                f"{show(label)} is a {type(result).__name__}, which is no result of a test. Pass "
                "what df.blocks.fit and the like return, without to_frame() or summary()."
            )
    if len({len(label) if isinstance(label, tuple) else 0 for label in labels}) > 1:
        raise ValueError("The labels differ in their number of parts. Use tuples of one length.")
    index = results.index.copy() if isinstance(results, pd.Series) else pd.Index(labels)
    return Collection(index, values, check_adjustment(p_adjust), check_probability("alpha", alpha))
