"""The letters that summaries, tables and plots of a fit show."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._comparisons.joint_ranks import shared_blocks_notes
from .._comparisons.nemenyi import Nemenyi
from .._comparisons.results import PairwiseResults, readable
from .._errors import DesignError, ExactLimitError, show
from .._nulls.choice import Inference
from .._scoring.fit import Fit

_MAX_LETTERED = 200


def default_comparisons(fit: Fit, alpha: float, inference: Inference) -> PairwiseResults:
    return PairwiseResults(Nemenyi(fit, inference, singles=False), alpha, None)


def checked_comparisons(fit: Fit, comparisons: Any) -> PairwiseResults:
    if not isinstance(comparisons, PairwiseResults):
        raise TypeError(
            "comparisons must be a result of pairwise(), such as res.pairwise('dunn'); got "
            f"{show(comparisons)}."
        )
    theirs, ours = comparisons._pairs.data, fit.data
    same = theirs is ours or (
        comparisons._pairs.labels.equals(ours.treatments)
        and np.array_equal(theirs.recorded.keys, ours.recorded.keys)
    )
    if not same:
        raise DesignError(
            "These comparisons are of other data or treatments. Take them from this result's own "
            "pairwise()."
        )
    return comparisons


def letters_of(fit: Fit, alpha: float, comparisons: Any) -> tuple[Any, list[str]]:
    """Letters to print, Nemenyi's unless ``comparisons`` are given, and notes on them."""
    if comparisons is not None:
        given = checked_comparisons(fit, comparisons)
        letters, remarks = readable(given.letters())
        note = f"Treatments that share a letter are not declared different ({given._caption})."
        return letters, [note, *given._pairs.notes(given.alpha), *given._powerless(), *remarks]
    if fit.design.n_treatments > _MAX_LETTERED:
        return None, [f"Letters are left out above {_MAX_LETTERED} treatments: see pairwise()."]
    try:
        found = default_comparisons(fit, alpha, fit.inference)
    except ExactLimitError as error:
        return None, [f"Letters are left out. {error}"]
    method = next(name for name in ("exact", "permutation", "asymptotic") if name in found._methods)
    notes = [
        "Treatments that share a letter are not declared different by Nemenyi's comparisons "
        f"({method}) at alpha = {alpha:g}."
    ]
    uneven = fit.design.kind in ("incomplete", "unbalanced") and fit.design.n_treatments > 2
    notes += shared_blocks_notes(fit, alpha) if uneven else []
    notes += found._powerless("Nemenyi's comparisons. ")
    letters, remarks = readable(found.letters())
    return letters, remarks if letters is None else notes + remarks
