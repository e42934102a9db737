"""The letters that summaries, tables and plots of a fit show."""

from typing import Any

import numpy as np

from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.comparisons.joint_ranks import uneven_layout_notes
from pdnonpar._analyses.comparisons.letters import letters, printed_letters, untested_notes
from pdnonpar._analyses.comparisons.nemenyi import Nemenyi
from pdnonpar._analyses.comparisons.results import family_of
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import DesignError, ExactLimitError
from pdnonpar._notes import Note, remark, warning
from pdnonpar._output.names import capital

_MAX_LETTERED = 200


def default_comparisons(fit: Fit, alpha: float, inference: Inference) -> Family:
    return Family(Nemenyi(fit, inference, singles=False), alpha, None)


def checked_comparisons(fit: Fit, comparisons: Any) -> Family:
    family = family_of(comparisons)
    theirs, ours = family.pairs.data, fit.data
    same = theirs is ours or (
        family.pairs.labels.equals(ours.treatments)
        and np.array_equal(theirs.recorded.keys, ours.recorded.keys)
    )
    if not same:
        raise DesignError(
            "These comparisons are of other data or treatments. Take them from this result's own "
            "pairwise()."
        )
    return family


def lettered_comparisons(
    fit: Fit, alpha: float, comparisons: Any
) -> tuple[Family | None, list[Note]]:
    """Those given or Nemenyi's, unless there are too many pairs; with the warnings on that."""
    if comparisons is not None:
        return checked_comparisons(fit, comparisons), []
    try:
        return default_comparisons(fit, alpha, fit.inference), []
    except ExactLimitError as error:
        family = default_comparisons(fit, alpha, fit.inference.without_exact())
        return family, [warning("letters", f"The letters are from method='auto'. {error}")]
    except DesignError as error:
        return None, [warning("letters", f"No letters. {error}")]


def all_letters(fit: Fit, alpha: float, comparisons: Any) -> tuple[Any, list[Note]]:
    """Letters for a frame, however long they are, and the warnings that go with them."""
    family, notes = lettered_comparisons(fit, alpha, comparisons)
    if family is None:
        return [""] * fit.design.n_treatments, notes
    return letters(family), notes + untested_notes(family)


def letters_of(fit: Fit, alpha: float, comparisons: Any) -> tuple[Any, list[Note]]:
    """Letters to print, Nemenyi's unless ``comparisons`` are given, and notes on them.

    Where there are letters, the first note says what they mean.
    """
    if comparisons is not None:
        given = checked_comparisons(fit, comparisons)
        printed, remarks = printed_letters(given)
        text = f"Treatments that share a letter are not declared different ({given.caption})."
        notes = [remark("letters", text), *given.procedure_notes(), *given.powerless_notes()]
        return printed, notes + remarks
    if fit.design.n_treatments > _MAX_LETTERED:
        text = f"Letters are left out above {_MAX_LETTERED} treatments: see pairwise()."
        return None, [remark("letters", text)]
    try:
        found = default_comparisons(fit, alpha, fit.inference)
    except ExactLimitError as error:
        return None, [remark("letters", f"Letters are left out. {error}")]
    method = next(name for name in ("exact", "permutation", "asymptotic") if name in found.methods)
    by = f"the {found.pairs.caption}" if len(found.reject) == 1 else "Nemenyi's comparisons"
    text = (
        f"Treatments that share a letter are not declared different by {by} "
        f"({method}) at alpha = {alpha:g}."
    )
    notes = [remark("letters", text), *uneven_layout_notes(fit, alpha)]
    notes += found.powerless_notes(f"{capital(by)}. ")
    printed, remarks = printed_letters(found)
    return printed, remarks if printed is None else notes + remarks
