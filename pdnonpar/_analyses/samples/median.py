"""The median test, at any quantile and for any number of groups."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from pdnonpar._analyses.description import study_of
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import LEAST_EXPECTED, Approximation, Inference, asymptotic
from pdnonpar._engine.nulls.law import PValue, oriented
from pdnonpar._engine.nulls.normal import chi2_tail, normal_tail
from pdnonpar._engine.nulls.two_kinds import plan_first_count, plan_square_sum, sample_counts
from pdnonpar._errors import DesignError, check_alternative, check_probability
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.designs.samples import Sample
from pdnonpar._notes import announce, remark

from .facts import median_facts
from .location_tests import constant_response
from .results import MedianResult


def above_quantile(sample: Sample, quantile: float) -> Array:
    """Which values exceed the pooled quantile, as NumPy interpolates it by default."""
    ranks, _ = sample.data.ranks()
    position = int((len(ranks) - 1) * quantile + 1e-9)
    return ranks > np.partition(ranks, position)[position]


def median_test(
    sample: Sample, quantile: float, alternative: str, inference: Inference
) -> MedianResult:
    data, sizes = sample.data, sample.data.layout.replicates
    quantile = check_probability("quantile", quantile, 0.5)
    side, alternative = check_alternative(alternative)
    sample.check_groups("median_test", two=False)
    if side and len(sizes) > 2:
        raise DesignError(
            f"A one-sided test needs two groups, but {data.treatment_name!r} has {len(sizes)}. "
            "Use alternative='two-sided', or keep two groups."
        )
    above = data.layout.treatment_sums(above_quantile(sample, quantile)).astype(np.int64)
    notes = [
        remark("statistic", "The statistic is Pearson's X^2, without Yates's correction."),
        remark("ties", f"Values at the pooled {quantile:g} quantile count as below it."),
    ]
    if above.any():
        statistic, pvalue = _test(above, sizes, side, inference)
    elif np.ptp(data.ranks()[0]):
        raise DesignError(
            f"No value of {data.response.name!r} lies above its {quantile:g} quantile, since so "
            "many tie at the top. Use a lower quantile, or df.blocks.kruskal."
        )
    else:
        notes.append(constant_response(data))
        statistic, pvalue = 0.0, PValue(1.0, "exact")
    if side:
        notes += order_notes(data, True)
        notes.append(remark("side", f"'greater' means that {data.treatments[0]} has more above."))
    announce(notes)
    result = MedianResult(
        "Median",
        statistic,
        pvalue,
        partial(median_facts, data, quantile),
        study=study_of(data, scores=""),
        df=len(sizes) - 1,
        alternative=alternative,
        about=[*data.facts, ("Observations", data.layout.nobs)],
        notes=[*notes, *data.notes],
    )
    result.table = pd.DataFrame([above, sizes - above], ["above", "below"], data.treatments.copy())
    return result


def _test(above: Array, sizes: Array, side: int, inference: Inference) -> tuple[float, PValue]:
    marked, nobs = int(above.sum()), int(sizes.sum())
    share = marked / nobs
    spread = share * (1 - share)
    statistic = float(((above - share * sizes) ** 2 / sizes).sum() / spread)
    subject, sample = "the median test", partial(sample_counts, sizes, marked)
    if len(sizes) == 2:
        error = np.sqrt(spread * sizes[0] * sizes[1] / nobs)

        def z(counts: Array) -> Array:
            return oriented((counts[..., 0] - share * sizes[0]) / error, side)

        law = inference.law(subject, lambda _: plan_first_count(sizes, marked), sample)
        ends = np.array([[max(0, marked - sizes[1])], [min(marked, sizes[0])]])
        limit, least = normal_tail([z(above), z(ends).max()], abs(side))
        return statistic, law.pvalue(z, float(z(above))) if law else asymptotic(limit, least)

    def square_sums(rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
        return (counts**2 @ (1 / sizes) for counts in sample(rng, n_resamples))

    rare = min(share, 1 - share) * sizes.min() < LEAST_EXPECTED and abs(share - 0.5) > 0.1
    approximation = Approximation(
        bool(rare), int(sizes.min()), True, True, lambda: 1.5e-7 * len(sizes)
    )
    law = inference.law(
        subject, lambda _: plan_square_sum(sizes, marked), square_sums, lambda: approximation
    )
    limit, least = chi2_tail(np.array([statistic, nobs]), len(sizes) - 1)
    if law is None:
        return statistic, asymptotic(limit, least)
    return statistic, law.pvalue(lambda sums: (sums - share * marked) / spread, statistic, 1, limit)
