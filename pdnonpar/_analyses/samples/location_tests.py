"""The sign, signed-rank, rank-sum and Brunner-Munzel tests on a frame."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.scoring.covariates import covariate_ranks, imbalance_notes
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.pair_sums import PairSums
from pdnonpar._engine.ranks import Inexact
from pdnonpar._engine.superiority import Share, of_cells, of_signed_ranks, of_trials
from pdnonpar._errors import DesignError, check_choice, counted, listing, show
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.designs.samples import Sample
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, announce, how, remark, warning
from pdnonpar._output.formats import compact
from pdnonpar._references import SHIFTS

from .brunner_munzel import TwoGroups, shared_strata, shortage
from .estimators import Estimator
from .facts import location_facts, superiority_facts
from .results import BrunnerMunzelResult, LocationResult, RankSumResult, SignResult
from .statistics import Procedure, differences_from, rank_sum, signed_ranks, signs

_ZEROS = {
    "": "The test leaves out {}, which the rank-biserial correlation counts as ties.",
    "wilcox": "The test and the rank-biserial correlation both leave out {}.",
    "pratt": "The test and the rank-biserial correlation rank, and then leave out, {}.",
    "zsplit": "The test and the rank-biserial correlation split the ranks of {} between the signs.",
}


def constant_response(data: Observations) -> Note:
    text = f"The response {data.response.name!r} is constant, so the p-value is 1. Check it."
    return warning("constant", text)


def _difference_note(data: Observations) -> Note:
    first, second = data.treatments
    negated = "" if data.options.ascending else ", after negation"
    text = f"Differences are first minus second: {show(first)} minus {show(second)}{negated}."
    return remark("direction", text)


def _scale_notes(data: Observations) -> list[Note]:
    notes = data.response.scale_notes()
    if data.response.kind not in ("date", "duration"):
        return notes
    text = "The numbers in estimate and conf_int() are in seconds; a date counts from 1970."
    return [replace(note, text=text) if note.kind == "scale" else note for note in notes]


def _differences(
    sample: Sample, mu: Any, side: int, test: str, zero_method: str = ""
) -> tuple[Inexact, Inexact, dict[str, Any]]:
    """The values that estimate the location, their differences from mu, and their description."""
    data, response = sample.data, sample.data.response
    values, notes = response.numbers(), []
    sample.check_pairs_or_one_sample(test)
    if isinstance(mu, bool) or not (isinstance(mu, int | float) and mu == 0):
        sample.check_ascending("mu")
    if sample.paired:
        notes += order_notes(data, bool(side))
        values = values.take(np.s_[::2]).minus(values.take(np.s_[1::2]))
        centre = response.shift("mu", mu)
        about = [*data.facts, ("Pairs", len(values.values))]
        about += [("Incomplete pairs", sample.n_incomplete)]
        notes.append(_difference_note(data))
    else:
        centre = response.locate("mu", mu)
        about = [("Response", response.name), ("Observations", len(values.values))]
    differences = differences_from(values, centre, data.options.tie_tolerance)
    n_zeros = int((differences.values == 0).sum())
    if n_zeros == len(differences.values):
        raise DesignError(
            f"All {counted(n_zeros, 'difference')} of {response.name!r} from mu={show(mu)} are "
            "zero, so they have no signs to test. Check the columns and mu."
        )
    notes += _scale_notes(data)
    if test == "signed_rank_test":
        notes += response.ordinal_notes("The signed-rank test")
    announce(notes)
    notes += data.notes
    if n_zeros:
        paper = _ZEROS[zero_method].format(counted(n_zeros, "zero difference"))
        text = "The estimate and its interval keep them, so the interval can hold a rejected mu."
        notes.append(remark("zeros", f"{paper} {text}", paper))
    about += [("mu", mu), ("Zero differences", n_zeros)]
    describe = partial(location_facts, sample, mu, float(centre.values[0]) + _origin(sample))
    study = study_of(data, scores="")
    return (
        values,
        differences,
        {"about": about, "notes": notes, "describe": describe, "study": study},
    )


def _origin(sample: Sample) -> float:
    return 0.0 if sample.paired else float(sample.data.response.origin)


def sign_test(sample: Sample, mu: Any, procedure: Procedure) -> SignResult:
    values, differences, description = _differences(sample, mu, procedure.side, "sign_test")
    positives, n = int((differences.values > 0).sum()), np.count_nonzero(differences.values)
    text = f"The statistic counts the positives among the {n:,} nonzero differences from mu."
    description["notes"].insert(0, remark("statistic", text))
    outcome = signs(differences.values, procedure)
    share = partial(of_trials, positives, len(values.values) - n, n - positives)
    estimator = Estimator("sign", PairSums.singles(values.values), sample.data, _origin(sample))
    result = SignResult(
        "Sign", outcome, share, estimator, procedure, len(values.values), **description
    )
    result._n_nonzero = int(n)
    return result


def signed_rank_test(
    sample: Sample, mu: Any, zero_method: str, procedure: Procedure
) -> LocationResult:
    check_choice("zero_method", zero_method, ("wilcox", "pratt", "zsplit"))
    values, differences, description = _differences(
        sample, mu, procedure.side, "signed_rank_test", zero_method
    )
    text = "The statistic is W+, the rank sum of the positive differences from mu."
    description["notes"][:0] = remark("statistic", text), how("shifts", SHIFTS)
    outcome = signed_ranks(differences, procedure, sample.data.options.tie_tolerance, zero_method)
    estimator = Estimator(
        "signed-rank", PairSums.walsh_averages(values.values), sample.data, _origin(sample)
    )
    nobs = len(values.values)
    nonzero = differences.values[differences.values != 0]
    share = partial(of_signed_ranks, nonzero, outcome.superiority)
    return LocationResult("Signed-rank", outcome, share, estimator, procedure, nobs, **description)


def _first_over_second(layout: Layout, ranks: Array) -> Share:
    return of_cells(layout, ranks, 0, 1)[0]


def rank_sum_test(sample: Sample, procedure: Procedure) -> RankSumResult:
    data = sample.data
    sample.check_groups("rank_sum_test", two=True)
    ranks, _ = data.ranks()
    statistic = remark("statistic", f"The statistic is the rank sum of {show(data.treatments[0])}.")
    notes = [statistic, how("shifts", SHIFTS), _difference_note(data), *_scale_notes(data)]
    notes += order_notes(data, bool(procedure.side))
    if not np.ptp(ranks):
        notes.append(constant_response(data))
        procedure = replace(procedure, tie_correction=True)
    announce(notes)
    m, n = map(int, data.layout.replicates)
    outcome = rank_sum(ranks, m, procedure)
    values = data.response.numbers().values
    count = outcome.statistic - m * (m + 1) / 2
    result = RankSumResult(
        "Rank-sum",
        outcome,
        partial(_first_over_second, data.layout, ranks),
        Estimator("rank-sum", PairSums.differences(values[:m], values[m:]), data),
        procedure,
        m + n,
        describe=partial(location_facts, sample, 0, 0.0),
        study=study_of(data),
        about=[*data.facts, ("Group sizes", f"{m}, {n}"), ("U", compact(count))],
        notes=[*notes, *data.notes],
    )
    result.U = count
    return result


def brunner_munzel_test(sample: Sample, side: int, inference: Inference) -> BrunnerMunzelResult:
    sample.check_groups("brunner_munzel_test", two=True, strata=True)
    data, layout = sample.data, sample.data.layout
    covariates = covariate_ranks(layout, data.covariates)
    ranks = np.column_stack([data.ranks()[0], *covariates.values()])
    stratum, is_first = layout.block, layout.treatment == 0
    kept = shared_strata(stratum, is_first)
    units = stratum[kept], is_first[kept], ranks[kept]
    if reason := shortage(*units):
        way_out = "Use df.blocks.fit"
        if not kept.any():
            way_out = "Leave out the '|' term; for several rows of a subject, average them first"
        raise DesignError(f"The Brunner-Munzel test cannot be done: {reason}. {way_out}.")
    groups = TwoGroups(*units)
    found, sizes = groups.test(side, inference), (int(groups.m.sum()), int(groups.n.sum()))
    first, second = map(show, data.treatments)
    text = f"Superiority is the chance that {first} exceeds {second}, ties counting half."
    notes = [remark("direction", text), *found.notes, *order_notes(data, bool(side))]
    notes += imbalance_notes(layout, covariates, data.treatment_name)
    if (data.response.keys == data.response.keys[0]).all():
        notes.append(constant_response(data))
    if data.blocks is not None:
        text = "Units are compared within strata only, and the result is about these strata."
        notes.append(remark("strata", text))
        if len(lone := data.blocks[np.unique(stratum[~kept])]):
            lost = counted(int((~kept).sum()), "unit")
            text = f"The test leaves out {lost} in strata that hold only one group"
            notes.append(remark("dropped", f"{text} ({listing(lone, 4)}).", f"{text}."))
    announce(notes)
    about = [*data.facts, ("Group sizes", listing(sizes))]
    if covariates:
        about.append(("Covariates", ", ".join(covariates)))
    return BrunnerMunzelResult(
        found,
        side,
        sum(sizes),
        describe=partial(superiority_facts, data, sizes, len(groups.m)),
        study=study_of(data, within=True),
        about=about,
        notes=[*notes, *data.notes],
    )
