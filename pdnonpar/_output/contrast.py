"""The results of tests that go with a weighted sum of effects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._errors import check_probability
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note

from .digits import BOUNDED, count_text
from .formats import compact, number
from .hypothesis import Claim, HypothesisResult
from .names import joined, level_names, variable
from .sections import Section, table
from .sentences import direction, effect_scale, turned
from .writer import Writer

Interval = Callable[[float], tuple[Array, Array]]


class Combination(HypothesisResult):
    """A result with an estimate and its interval."""

    _estimate: float
    _interval: Interval
    _one_sided: bool

    @property
    def _kind(self) -> str:
        return "one-sided" if self._one_sided else ""

    def _ends(self, alpha: float) -> tuple[float, float]:
        low, high = self._interval(check_probability("alpha", alpha))
        return float(low[0]), float(high[0])


class ContrastResult(Combination):
    """A test result with the ``weights``, their ``estimate``, and the test's ``std_err``."""

    _columns = ("estimate", "std_err")

    def __init__(
        self,
        data: Observations,
        weights: pd.Series,
        statistic: float,
        std_err: float,
        pvalue: PValue,
        alternative: str,
        interval: Interval,
        notes: Sequence[Note],
        df: float | None = None,
        one_sided: bool = False,
    ) -> None:
        self.weights, self.std_err, self._interval = weights, std_err, interval
        self.estimate = self._estimate = statistic * std_err
        error = "Null std. error" if df is None else "Std. error"
        super().__init__(
            "Contrast",
            statistic,
            pvalue,
            partial(_paragraph, data),
            df=df,
            alternative=alternative,
            about=[*data.facts, ("Estimate", number(self.estimate)), (error, number(std_err))],
            notes=[*notes, *data.notes],
        )
        self._labels, self._one_sided = flat(weights.index), one_sided

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``estimate``, which holds when the treatments differ.

        It excludes 0 exactly when the test rejects, and is one-sided after a one-sided test. The
        exceptions are fits whose units are the blocks, and fits with another ``ranking``: theirs
        is a two-sided t interval, which need not agree with a test that uses the null variance.

        Parameters
        ----------
        alpha : float, default 0.05

        Returns
        -------
        lower, upper : float
        """
        return self._ends(alpha)

    def _sections(self) -> list[Section]:
        return [
            table(
                "Weights", {"Treatment": self._labels, "weight": map(compact, self.weights)}, "lr"
            )
        ]


def _paragraph(data: Observations, result: ContrastResult, writer: Writer) -> list[str]:
    """Each side is named with its weights, and the estimate is of the higher less the lower."""
    weights, names = result.weights.to_numpy(), level_names(result.weights.index)
    plain = np.count_nonzero(weights) == 2 and np.abs(weights).max() == 1
    if not plain:
        names = [
            f"{name} (weight {count_text(abs(w))})" for name, w in zip(names, weights, strict=True)
        ]
    leaning = result._leaning(writer, result.statistic)
    sign = leaning or np.sign(result.estimate) or 1
    high, low = (
        joined([names[i] for i in np.flatnonzero(side * sign * direction(data) * weights > 0)], 12)
        for side in (1, -1)
    )
    response = variable(data.response.name)
    finding = f"that {response} was higher for {high} than for {low}"
    if not leaning:
        finding = f"that {response} for {high} differed from that for {low}"
    ends = turned(sign, result.conf_int(writer.alpha))
    if result.df is None:
        claim = Claim(
            data, "z", finding, "rank contrast" if data.options.ranking != "none" else "contrast"
        )
        scale = effect_scale(data, ends)
    else:
        claim = Claim(data, "t", finding, "rank-based contrast")
        scale = replace(BOUNDED, bounded=bool(plain), unit=" in relative effect")
    size = writer.estimate(sign * result.estimate, ends, scale, result._kind)
    return [
        claim.sentence(result, writer, sign * result.statistic),
        f"The {'' if plain else 'weighted '}difference was {size}.",
    ]
