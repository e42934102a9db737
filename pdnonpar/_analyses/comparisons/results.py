"""The result of multiple comparisons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pdnonpar._errors import SIDE_NAMES, check_probability, show
from pdnonpar._notes import announce, warning
from pdnonpar._output.display import Displayed, written
from pdnonpar._output.facts import Report
from pdnonpar._output.tables import pairs_table
from pdnonpar._signatures import documented, shared_options

from .base import Comparison
from .facts import comparison_facts, table_facts
from .family import Family
from .letters import letters, untested_notes
from .plots import plot
from .rank_intervals import rank_intervals
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class PairwiseResults(Displayed):
    """Comparisons of pairs of treatments. Every difference is ``group1`` minus ``group2``.

    The ``pairwise`` method of a fit, a factorial model or an ANOVA returns it.

    Attributes
    ----------
    table : DataFrame
        A row for each pair: ``group1``, ``group2``, ``diff``, ``statistic``, ``pvalue`` (adjusted),
        ``pvalue_unadjusted``, ``reject`` and ``method``. ``note`` is added when a pair needs an
        explanation. ``pvalue_se`` is added for permutation p-values: the standard error of
        ``pvalue`` for a single step, and otherwise of ``pvalue_unadjusted``. Comparisons of a
        factorial model or an ANOVA add ``std_err`` and ``df``, and start with any factors of
        ``by``.
    procedure : str
        The name of the procedure.
    control : label or None
        The treatment with which the others were compared, if any.
    alpha : float
        The level of the verdicts in ``reject``.
    alternative : {'two-sided', 'greater', 'less'}
        The side of the tests.
    p_adjust : str or None
        The adjustment for the number of pairs. None for procedures that need no further one, such
        as Nemenyi's and Tukey's.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
    >>> res.pairwise().table[["group1", "group2", "diff", "pvalue"]].round(3)
             group1        group2   diff  pvalue
    0     round_out  narrow_angle  0.333   0.628
    1     round_out    wide_angle  0.833   0.039
    2  narrow_angle    wide_angle  0.500   0.333
    """

    def __init__(self, pairs: Comparison, alpha: float, p_adjust: str | None) -> None:
        self._family = family = Family(pairs, alpha, p_adjust)
        self.procedure, self.control = pairs.procedure, pairs.control
        self.alpha, self.p_adjust = family.alpha, family.p_adjust
        self.alternative = SIDE_NAMES[pairs.side]
        self.table = family.table()
        announce(family.procedure_notes())

    @property
    def critical_difference(self) -> float | None:
        """The least difference of ``params`` that is rejected, if one value serves all pairs.

        It is infinite when the design is too small for any difference to be significant.
        """
        return self._family.critical_difference

    @property
    def critical_rank_sum(self) -> float | None:
        """The least difference of rank sums that is rejected, where those decide; or else None."""
        return self._family.critical_rank_sum

    def matrix(self) -> pd.DataFrame:
        """The adjusted p-values as a square.

        Returns
        -------
        DataFrame
            Row against column, with NaN for pairs that were not compared.
        """
        labels = self._family.pairs.index
        return pd.DataFrame(self._family.square(), labels.copy(), labels.copy())

    def letters(self) -> pd.Series:
        """Letters that two treatments share exactly when they are not declared different.

        'a' goes to the lowest ranks. Past 26 sets come capitals, and past 52 the sets are
        numbered instead, with spaces between the numbers.

        Sharing a letter does not show that two treatments are equal.

        Returns
        -------
        Series
            The letters of each treatment.
        """
        announce(untested_notes(self._family))
        return letters(self._family)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Simultaneous confidence intervals for the differences.

        They invert the test, and so exclude 0 where ``reject`` is true. With ties, a Hodges-Lehmann
        interval may end at 0, or lie about an estimate of 0.

        Parameters
        ----------
        alpha : float, default None
            The intervals have the joint level 1 - alpha. By default that of the comparisons.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` for ``diff``, on the rows of ``table``.

        Raises
        ------
        DesignError
            After a stepwise adjustment such as Holm's, which has no intervals.
        """
        return self._family.intervals(alpha)

    def rank_intervals(self) -> pd.DataFrame:
        """The places that each treatment may hold, with one confidence level for all at once.

        It needs two-sided comparisons of all pairs that control the familywise error. It counts
        their verdicts, as the letters do, and so rests on their assumptions.

        Returns
        -------
        DataFrame
            A row for each treatment, with ranks within each level of any ``by``. ``rank`` is 1
            for the lowest effect, which is the largest response under ``ascending=False``; equal
            effects share the lowest of their places. ``lower`` is 1 plus the number declared
            below it, and ``upper`` the last place less the number declared above. Treatments
            whose ``lower`` is 1 may be first.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.pairwise().rank_intervals()["lower"].to_dict()
        {'round_out': 2, 'narrow_angle': 1, 'wide_angle': 1}
        """
        return rank_intervals(self._family)

    def effect_sizes(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often, and by how much, group1's response as recorded exceeds group2's.

        The interval for a superiority excludes 1/2 exactly when that pair's own unadjusted sign,
        rank-sum or van Elteren test rejects. Nothing here is adjusted for covariates.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            ``n_higher``, ``n_tied`` and ``n_lower`` count pairs of observations in one block;
            ``superiority`` is the share that are higher, ties as half, with ``lower`` and
            ``upper``. A numeric response also has the Hodges-Lehmann ``shift``, with
            ``shift_lower`` and ``shift_upper``. The intervals are not simultaneous. In blocks
            with repeats, a fit's superiority and shift weigh the blocks as its test does.
        """
        pairs = self._family.pairs
        if pairs.data.covariates:
            text = (
                "effect_sizes() compares the responses as recorded. It is not adjusted for the "
                "covariates, so its intervals may disagree with these p-values. conf_int() has "
                "the adjusted differences."
            )
            announce([warning("unadjusted", text)])
        return pd.DataFrame(pairs.names() | pairs.effect_sizes(check_probability("alpha", alpha)))

    def _facts(self, alpha: float) -> Report:
        """For `collect`, with every pair's interval at its level."""
        family = self._family
        if alpha != family.alpha:
            family = Family(family.pairs, alpha, family.p_adjust)
        return comparison_facts(family, every_estimate=True)

    @shared_options
    def report(
        self, format: str = "text", digits: int | None = None, *, section: str = "results"
    ) -> str:
        """The comparisons in a paragraph for a paper, in APA style.

        Parameters
        ----------
        format : {'text', 'markdown', 'latex'}, default 'text'
            How symbols are set, and which characters of the labels are escaped.

        Returns
        -------
        str
            A notebook shows it as a paragraph.
        """
        return written(comparison_facts(self._family), format, digits, self._family.alpha, section)

    @shared_options
    def report_table(self, format: str = "text", digits: int | None = None) -> Any:
        """A table for a paper: each pair's difference with its interval and p-value.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.
        """
        return pairs_table(*table_facts(self._family), format, digits)

    def to_frame(self) -> pd.DataFrame:
        """The comparisons as a frame.

        Returns
        -------
        DataFrame
            A copy of ``table``.
        """
        return self.table.copy()

    def summary(self) -> Summary:
        """The table of the comparisons, with any cautions.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        return summary(self._family)

    @documented
    def plot(
        self,
        kind: str = "diagram",
        ax: Axes | None = None,
        *,
        pairs: Any = None,
        stars: bool = False,
        connect: bool = False,
    ) -> Axes:
        """Draw the comparisons, and return the Axes.

        Parameters
        ----------
        kind : {'diagram', 'matrix', 'box', 'profile', 'ranks'}, default 'diagram'
            The critical-difference diagram, whose bars join the treatments that are not declared
            different; the adjusted p-values; the responses, with brackets that bear the p-values;
            their medians and quartiles, joined by lines, with stars; or ``rank_intervals()``.
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.
        pairs : {'all', 'significant'} or list of pairs, default None
            Which pairs are marked in a box plot or a profile. By default the significant ones (in a
            box plot, all of a few), or letters where they would crowd.
        stars : bool, default False
            In a box plot, write stars in place of p-values. A profile always has stars.
        connect : bool, default False
            In a box plot, join the points of each block or unit.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.

        References
        ----------
        - The diagram: Demšar, 2006
        """
        return plot(self._family, kind, ax, pairs, stars, connect)


def family_of(comparisons: Any) -> Family:
    """What lies behind the ``comparisons=`` that a user hands to another result."""
    if not isinstance(comparisons, PairwiseResults):
        raise TypeError(f"comparisons must be a result of pairwise(); got {show(comparisons)}.")
    return comparisons._family
