"""The sign, signed-rank and rank-sum tests on a frame."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.pair_sums import PairSums
from .._core.ranks import Inexact
from .._errors import SIDE_NAMES, DesignError, check_choice, check_probability, counted, show, warn
from .._inputs.order import warn_of_order
from .._inputs.samples import Sample
from .._nulls.law import PValue
from .._report.formats import compact
from .._report.hypothesis import HypothesisResult
from .._report.sections import Section, table
from .estimators import Estimator
from .statistics import Procedure, differences_from, rank_sum, sign_pvalue, signed_ranks


class LocationResult(HypothesisResult):
    """A test result with an ``estimate`` of location, its ``conf_int()``, and ``nobs``."""

    _columns: tuple[str, ...] = ("estimate", "nobs")

    def __init__(
        self,
        test: str,
        outcome: tuple[float, PValue],
        estimator: Estimator,
        procedure: Procedure,
        nobs: int,
        **description: Any,
    ) -> None:
        alternative = SIDE_NAMES[procedure.side]
        super().__init__(test, *outcome, alternative=alternative, **description)
        self._estimator, self._procedure = estimator, procedure
        self.estimate, self.nobs = estimator.estimate, nobs

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``estimate``, by inverting the test.

        It is one-sided after a one-sided test, and infinite where the sample is too small for
        the level. With ties it is conservative.
        """
        return self._estimator.interval(check_probability("alpha", alpha), self._procedure)

    def _sections(self) -> list[Section]:
        low, high = self.conf_int()
        name = "median" if self._estimator.test == "sign" else "Hodges-Lehmann"
        columns = {"": [name], "estimate": [compact(self.estimate)]}
        columns |= {"95% lower": [compact(low)], "95% upper": [compact(high)]}
        return [table("Location", columns, "lrrr")]


class SignResult(LocationResult):
    """A location result with the interval for the share of positives."""

    _n_nonzero: int

    def proportion_conf_int(self, alpha: float = 0.05, method: str = "beta") -> tuple[float, float]:
        """The two-sided interval for the share of positives among the nonzero differences.

        ``method`` is as in statsmodels' ``proportion_confint``; 'beta' is Clopper-Pearson.
        """
        from statsmodels.stats.proportion import proportion_confint

        known = "beta", "wilson", "agresti_coull", "jeffreys", "normal", "binom_test"
        check_choice("method", method, known)
        alpha = check_probability("alpha", alpha)
        low, high = proportion_confint(int(self.statistic), self._n_nonzero, alpha, method)
        return float(low), float(high)


class RankSumResult(LocationResult):
    """A location result with ``U``, the first group's Mann-Whitney count."""

    U: float
    _columns = ("U", "estimate", "nobs")


def difference_note(sample: Sample) -> str:
    first, second = map(show, sample.data.treatments)
    negated = "" if sample.data.options.ascending else ", after negation"
    return f"Differences are first minus second: {first} minus {second}{negated}."


def _differences(
    sample: Sample, mu: Any, side: int, test: str
) -> tuple[Inexact, Inexact, dict[str, Any]]:
    """The values that estimate the location, their differences from mu, and their description."""
    data, response = sample.data, sample.data.response
    values, notes = response.numbers(), [*data.notes, *response.scale_notes()]
    sample.check_pairs_or_one_sample(test)
    if isinstance(mu, bool) or not (isinstance(mu, int | float) and mu == 0):
        sample.check_ascending("mu")
    if sample.paired:
        warn_of_order(data, bool(side))
        values = values.take(np.s_[::2]).minus(values.take(np.s_[1::2]))
        centre = response.shift("mu", mu)
        about = [*data.facts, ("Pairs", len(values.values))]
        about += [("Incomplete pairs", sample.n_incomplete)]
        notes.insert(0, difference_note(sample))
    else:
        centre = response.locate("mu", mu)
        about = [("Response", response.name), ("Observations", len(values.values))]
    differences = differences_from(values, centre, sample.data.options.tie_tolerance)
    n_zeros = int((differences.values == 0).sum())
    if n_zeros == len(differences.values):
        raise DesignError(
            f"All {counted(n_zeros, 'difference')} of {response.name!r} from mu={show(mu)} are "
            "zero, so they have no signs to test. Check the columns and mu."
        )
    if n_zeros:
        notes.append(
            f"The test drops zeros ({n_zeros:,} here), but the estimate and its "
            "interval keep them, so the interval can hold mu although the test rejects it."
        )
    about += [("mu", mu), ("Zero differences", n_zeros)]
    return values, differences, {"about": about, "notes": notes}


def _origin(sample: Sample) -> float:
    return 0.0 if sample.paired else float(sample.data.response.origin)


def sign_test(sample: Sample, mu: Any, procedure: Procedure) -> SignResult:
    values, differences, description = _differences(sample, mu, procedure.side, "sign_test")
    positives, n = int((differences.values > 0).sum()), np.count_nonzero(differences.values)
    description["notes"].insert(
        0, f"The statistic counts the positives among the {n:,} nonzero differences from mu."
    )
    outcome = positives, sign_pvalue(positives, int(n), procedure)
    estimator = Estimator("sign", PairSums.singles(values.values), _origin(sample))
    result = SignResult("Sign", outcome, estimator, procedure, len(values.values), **description)
    result._n_nonzero = int(n)
    return result


def signed_rank_test(
    sample: Sample, mu: Any, zero_method: str, procedure: Procedure
) -> LocationResult:
    zeros = {
        "wilcox": "dropped before ranking",
        "pratt": "ranked, then left out",
        "zsplit": "ranked, and their ranks split between the signs",
    }
    check_choice("zero_method", zero_method, zeros)
    values, differences, description = _differences(sample, mu, procedure.side, "signed_rank_test")
    sample.data.response.warn_if_ordinal("The signed-rank test")
    description["notes"].insert(
        0,
        "The statistic is W+, the rank sum of the positive differences from mu. Zeros are "
        f"{zeros[zero_method]}.",
    )
    outcome = signed_ranks(differences, procedure, sample.data.options.tie_tolerance, zero_method)
    estimator = Estimator("signed-rank", PairSums.walsh_averages(values.values), _origin(sample))
    nobs = len(values.values)
    return LocationResult("Signed-rank", outcome, estimator, procedure, nobs, **description)


def rank_sum_test(sample: Sample, procedure: Procedure) -> RankSumResult:
    data = sample.data
    sample.check_groups("rank_sum_test", two=True)
    warn_of_order(data, bool(procedure.side))
    ranks, _ = data.ranks()
    if not np.ptp(ranks):
        warn(f"The response {data.response.name!r} is constant, so the p-value is 1. Check it.")
        procedure = replace(procedure, tie_correction=True)
    m, n = map(int, data.layout.replicates)
    outcome = rank_sum(ranks, m, procedure)
    values = data.response.numbers().values
    count = outcome[0] - m * (m + 1) / 2
    result = RankSumResult(
        "Rank-sum",
        outcome,
        Estimator("rank-sum", PairSums.differences(values[:m], values[m:])),
        procedure,
        m + n,
        about=[*data.facts, ("Group sizes", f"{m}, {n}"), ("U", compact(count))],
        notes=[
            f"The statistic is the rank sum of {show(data.treatments[0])}.",
            difference_note(sample),
            *data.notes,
            *data.response.scale_notes(),
        ],
    )
    result.U = count
    return result
