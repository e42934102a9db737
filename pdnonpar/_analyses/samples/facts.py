"""The facts of the tests on samples."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.description import agreeing_typical, sample_of
from pdnonpar._inputs.designs.samples import Sample
from pdnonpar._inputs.observations import Observations
from pdnonpar._output.digits import BOUNDED, CHANCE, Scale, count_text
from pdnonpar._output.escapes import symbol
from pdnonpar._output.facts import Caveat, Claim, Estimate, Levels, Report
from pdnonpar._output.names import label_text

# Each test's name in a paper, the symbol of its statistic, and the names of its estimate
# for one sample and for two.
_LOCATION_TESTS = {
    "Sign": ("sign", "S", "median", "median difference"),
    "Signed-rank": ("Wilcoxon signed-rank", "W+", "pseudomedian", "shift"),
    "Rank-sum": ("Wilcoxon rank-sum", "", "", "shift"),
}


def _sides(data: Observations) -> pd.Series:
    return pd.Series([1, -1], data.treatments)


def location_facts(sample: Sample, mu: Any, null: float, result: Any, alpha: float) -> Report:
    """``null`` is ``mu`` in the units of the estimate."""
    data, (name, letter, one_sample, two_samples) = sample.data, _LOCATION_TESTS[result.test]
    kind = "" if result.alternative == "two-sided" else "one-sided"
    correlation = f"rank-biserial {symbol('r')}"
    ends = result.effect_size_conf_int(alpha)
    estimates = [Estimate(correlation, result.effect_size, BOUNDED, ends, kind)]
    of_two = Claim.DIFFERENCE if null else Claim.HIGHER
    claim = Claim.LOCATION if sample.alone else of_two
    # Where ties make a shift zero, it says nothing of the size of the effect.
    if not np.isnan(result.estimate) and (result.estimate or claim is not Claim.HIGHER):
        estimator = one_sample if sample.alone else two_samples
        scale = replace(Scale.of(data.recorded, sample.alone), null=null)
        ends = result.conf_int(alpha)
        estimates.append(Estimate(estimator, result.estimate, scale, ends, kind, Caveat.TIES))
    return result._stated(
        name,
        sample_of(data),
        claim,
        letter,
        [] if letter else agreeing_typical(data, [result.z, 0]),
        estimates=estimates,
        sign=result.z,
        weights=None if sample.alone else _sides(data),
        at=label_text(mu),
        also={"z": result.z} if letter else {"U": result.U, "z": result.z},
        total=result._total,
    )


def superiority_facts(
    data: Observations, sizes: Any, n_strata: int, result: Any, alpha: float
) -> Report:
    kind = "" if result.alternative == "two-sided" else "one-sided"
    ends = result.conf_int(alpha)
    sample = replace(
        sample_of(data), n=sum(sizes), sizes=pd.Series(sizes, data.treatments), occasions=None
    )
    if data.blocks is not None:
        sample = replace(sample, blocks={data.blocks.name: n_strata})
    plain = data.blocks is None and not data.covariates
    return result._stated(
        result.test,
        sample,
        Claim.HIGHER,
        "t",
        agreeing_typical(data, [result.estimate, 0.5]) if plain else [],
        estimates=[Estimate("probability of superiority", result.estimate, CHANCE, ends, kind)],
        sign=result.estimate - 0.5,
        weights=_sides(data),
    )


def median_facts(data: Observations, quantile: float, result: Any, alpha: float) -> Report:
    side, quantile = ("above", quantile) if data.options.ascending else ("below", 1 - quantile)
    cut = "median" if quantile == 0.5 else f"{count_text(quantile)} quantile"
    shares = Levels(
        "share",
        result.table.iloc[0].to_numpy(),
        labels=data.treatments,
        of=f" {side} the pooled {cut}",
        ordered=data.ordered,
        totals=data.layout.replicates,
    )
    if result.alternative == "two-sided":
        return result._stated("median", None, Claim.DIFFERS, "chi2", [shares])
    return result._stated("median", None, Claim.HIGHER, "chi2", [shares], weights=_sides(data))


def runs_facts(sample: Sample, result: Any, alpha: float) -> Report:
    null = "a random order" if sample.alone else "two groups of one distribution"
    return result._stated("runs", sample_of(sample.data), Claim.RUNS, "R", at=null)
