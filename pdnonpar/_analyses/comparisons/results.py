"""The result of multiple comparisons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pdnonpar._errors import SIDE_NAMES, check_probability, show
from pdnonpar._notes import announce, warning
from pdnonpar._output.display import Displayed, written
from pdnonpar._output.facts import Report
from pdnonpar._output.tables import pairs_table
from pdnonpar._signatures import shared_options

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

    Attributes
    ----------
    table : DataFrame
        A row for each pair: ``group1``, ``group2``, ``diff``, ``statistic``, ``pvalue``
        (adjusted), ``pvalue_unadjusted``, ``reject`` and ``method``. ``note`` is added when a
        pair needs an explanation. ``pvalue_se`` is added for permutation p-values: the standard
        error of ``pvalue`` for a single step, and otherwise of ``pvalue_unadjusted``. Comparisons
        of a factorial model add ``std_err`` and ``df``, and start with any factors of ``by``.
    procedure, control, alpha, alternative
        As given.
    p_adjust : str or None
        None for Nemenyi and Steel-Dwass, which need no further adjustment.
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
        """The same for differences of rank sums, where those decide."""
        return self._family.critical_rank_sum

    def matrix(self) -> pd.DataFrame:
        """The adjusted p-values of row against column; NaN for pairs that were not compared."""
        labels = self._family.pairs.index
        return pd.DataFrame(self._family.square(), labels.copy(), labels.copy())

    def letters(self) -> pd.Series:
        """Letters that two treatments share exactly when they are not declared different.

        'a' goes to the lowest ranks. Past 26 sets come capitals, and past 52 the sets are
        numbered instead, with spaces between the numbers.
        """
        announce(untested_notes(self._family))
        return letters(self._family)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Simultaneous intervals for ``diff``, as ``lower`` and ``upper`` on the rows of ``table``.

        They invert the test, and so exclude 0 where ``reject`` is true. With ties, a
        Hodges-Lehmann interval may end at 0, or lie about an estimate of 0.

        Parameters
        ----------
        alpha : float, optional
            By default that of the comparisons.

        Returns
        -------
        DataFrame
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
        frame, notes = rank_intervals(self._family)
        announce(notes)
        return frame

    def effect_sizes(self, alpha: float = 0.05) -> pd.DataFrame:
        """How often, and by how much, group1's response as recorded exceeds group2's.

        The interval for a superiority excludes 1/2 exactly when that pair's own unadjusted sign,
        rank-sum or van Elteren test rejects. Nothing here is adjusted for covariates.

        Parameters
        ----------
        alpha : float, default 0.05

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
        """The comparisons in a paragraph for a paper, in APA style."""
        return written(comparison_facts(self._family), format, digits, self._family.alpha, section)

    @shared_options
    def report_table(self, format: str = "text", digits: int | None = None) -> Any:
        """A table for a paper: each pair's difference with its interval and p-value."""
        return pairs_table(*table_facts(self._family), format, digits)

    def to_frame(self) -> pd.DataFrame:
        """A copy of ``table``."""
        return self.table.copy()

    def summary(self) -> Summary:
        """The comparisons as a statsmodels ``Summary``."""
        return summary(self._family)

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
        kind : {'diagram', 'matrix', 'box', 'profile', 'ranks'}
            The critical-difference diagram, whose bars join the treatments that are not declared
            different; the adjusted p-values; the responses, with brackets that bear the
            p-values; their medians and quartiles, joined by lines, with stars; or
            ``rank_intervals()``.
        ax : matplotlib.axes.Axes, optional
        pairs : {'all', 'significant'} or list of pairs, optional
            Which pairs are marked in a box plot or a profile. By default the significant ones
            (in a box plot, all of a few), or letters where they would crowd.
        stars : bool, default False
            In a box plot, write stars in place of p-values. A profile always has stars.
        connect : bool, default False
            In a box plot, join the points of each block or unit.
        """
        return plot(self._family, kind, ax, pairs, stars, connect)


def family_of(comparisons: Any) -> Family:
    """What lies behind the ``comparisons=`` that a user hands to another result."""
    if not isinstance(comparisons, PairwiseResults):
        raise TypeError(f"comparisons must be a result of pairwise(); got {show(comparisons)}.")
    return comparisons._family
