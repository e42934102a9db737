"""The runs test for randomness, and Wald and Wolfowitz's for two samples."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.law import Law, PValue
from pdnonpar._engine.nulls.two_kinds import plan_runs, sample_runs
from pdnonpar._engine.ranks import EPSILON, Inexact
from pdnonpar._errors import DesignError, check_alternative, listing, show
from pdnonpar._inputs.designs.samples import Sample
from pdnonpar._notes import Note, announce, remark, warning

from .facts import runs_facts
from .median import above_quantile
from .statistics import Procedure, differences_from


def runs_test(
    sample: Sample, cutoff: Any, alternative: str | None, continuity: bool, inference: Inference
) -> HypothesisResult:
    data = sample.data
    if alternative is None:
        alternative = "two-sided" if sample.alone else "less"
    side, alternative = check_alternative(alternative)
    if sample.alone:
        above, rule = _two_kinds(sample, cutoff)
        runs = 1 + int((above[1:] != above[:-1]).sum())
        m, n = int((~above).sum()), int(above.sum())
        about, notes = [("Response", data.response.name)], [remark("ties", rule)]
        if not m or not n:
            raise DesignError(
                f"All {m + n} values of {data.response.name!r} are of one kind, so there is a "
                f"single run and nothing to test. {rule} Check the column, or give another cutoff."
            )
    else:
        sample.check_groups("runs_test", two=True)
        if not (isinstance(cutoff, str) and cutoff == "median"):
            raise DesignError("cutoff applies to one sequence, 'y ~ 1'. Leave it out for groups.")
        m, n = map(int, data.layout.replicates)
        runs, notes = _pooled_runs(sample, side)
        about = data.facts
    announce(notes)
    statistic = remark("statistic", "The statistic counts runs; 'less' means too few.")
    return HypothesisResult(
        "Runs",
        runs,
        _pvalue(runs, m, n, Procedure(side, inference, continuity)),
        partial(runs_facts, sample),
        study=replace(study_of(data, scores=""), direction=1),  # runs have no direction
        alternative=alternative,
        about=[*about, ("Of each kind", f"{m}, {n}")],
        notes=[statistic, *notes, *data.notes],
    )


def _two_kinds(sample: Sample, cutoff: Any) -> tuple[Array, str]:
    response, tolerance = sample.data.response, sample.data.options.tie_tolerance
    rule = "Runs follow the row order, and values at {} count as below it."
    if isinstance(cutoff, str) and cutoff == "median":
        kinds = np.unique(response.keys)
        if response.kind == "label" or (len(kinds) == 2 and not tolerance):
            return response.keys > kinds[0], "Runs of the two values follow the row order."
        return above_quantile(sample, 0.5), rule.format("the median")
    if response.kind == "label":
        raise DesignError(
            f"{response.name!r} holds labels ({listing(response.categories)}), which are the two "
            "kinds already. Leave cutoff out."
        )
    values = response.numbers()
    if isinstance(cutoff, str) and cutoff == "mean":
        response.require_numeric("cutoff='mean'", "Use cutoff='median'.")
        error = values.error.mean() + 4 * EPSILON * np.abs(values.values).mean()
        centre, name = Inexact(values.values.mean(keepdims=True), np.array([error])), "the mean"
    else:
        centre, name = response.locate("cutoff, unless 'median' or 'mean',", cutoff), show(cutoff)
        sample.check_ascending("cutoff")
    return differences_from(values, centre, tolerance).values > 0, rule.format(name)


def _pooled_runs(sample: Sample, side: int) -> tuple[int, list[Note]]:
    """The runs of the two groups in sorted order, with ties broken against the alternative."""
    data = sample.data
    values, level = np.unique(data.ranks()[0], return_inverse=True)
    counts = np.bincount(2 * level + data.layout.treatment, minlength=2 * len(values))
    counts = counts.reshape(-1, 2)
    if not counts.all(axis=1).any():
        return 1 + int(np.diff(counts[:, 0] > 0).sum()), []
    if side:
        runs, aim = _extreme_runs(counts, -side), "the most" if side < 0 else "the fewest"
    else:
        expected = round(1 + 2 * counts.sum(axis=0).prod() / counts.sum())
        runs = min(max(expected, _extreme_runs(counts, -1)), _extreme_runs(counts, 1))
        aim = "the least surprising number of"
    text = (
        f"Some values of {data.response.name!r} tie across the groups. They are ordered to give "
        f"{aim} runs, which is conservative."
    )
    paper = f"Values tied across the groups were ordered to give {aim} runs."
    return runs, [warning("ties", text, paper)]


def _extreme_runs(counts: Array, sign: int) -> int:
    """The most runs that the ties allow, or with a negative ``sign`` the fewest."""
    best = [0.0, 0.0]  # the changes so far times the sign, ending in each group
    for position, sizes in enumerate(counts.tolist()):
        entering = [max(best[g], best[1 - g] + sign * bool(position)) for g in (0, 1)]
        best = [
            max(entering[start] + _changes(sizes, start, end, sign) for start in (0, 1))
            for end in (0, 1)
        ]
    return int(sign * max(best)) + 1


def _changes(sizes: list[int], start: int, end: int, sign: int) -> float:
    """The same for the changes of group among tied values that start and end in these groups."""
    own, other = sizes[start], sizes[1 - start]
    if start != end:
        fewest, most = 1, 2 * min(own, other) - 1
    else:
        fewest, most = 2 * bool(other), 2 * min(own - 1, other)
    return max(sign * fewest, sign * most) if fewest <= most else -np.inf


def _pvalue(runs: int, m: int, n: int, procedure: Procedure) -> PValue:
    mean = 1 + 2 * m * n / (m + n)
    variance = (mean - 1) * (mean - 2) / (m + n - 1)
    counts = procedure.inference.law(
        "the number of runs", lambda _: plan_runs(m, n), partial(sample_runs, m, n)
    )
    observed = runs - mean, variance, (2 - mean, 2 * min(m, n) + (m != n) - mean)
    if counts is None:
        return procedure.pvalue(None, *observed)
    law = Law(lambda: ((r[:, None] - mean, p) for r, p in counts.batches()), counts.n_resamples)
    if procedure.side:
        return procedure.pvalue(law, *observed)
    tails = [replace(procedure, side=side).pvalue(law, *observed) for side in (1, -1)]
    smaller, least = min(tails, key=lambda tail: tail.value), min(tail.least for tail in tails)
    doubled = min(2 * smaller.value, 1.0), smaller.method, smaller.se and 2 * smaller.se
    return PValue(*doubled, min(2 * least, 1.0), smaller.n_resamples)
