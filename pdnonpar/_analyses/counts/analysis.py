"""Which Cochran-Mantel-Haenszel tests apply to a table, and what there is to say about them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import DesignError, ExactLimitError, listing, warn_unused
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._inputs.contrasts import by_label, label_scores
from pdnonpar._inputs.designs.contingency import CountTable
from pdnonpar._notes import Note, caution, how, remark, warning
from pdnonpar._output.formats import compact
from pdnonpar._output.names import joined, level_names

from .moments import TableMoments
from .odds_ratio import OddsRatio
from .statistics import Outcome, partial_test, pooled_test


@dataclass(frozen=True, eq=False)
class Association:
    """The ``tests`` by name, the ``counts`` summed over blocks, and the analysis's own notes."""

    data: CountTable
    counts: pd.DataFrame
    tests: dict[str, Outcome]
    scores: Array | None  # of the response, if it has an order
    treatment_scores: Array | None
    odds: OddsRatio | None
    notes: list[Note]


def analyse(
    data: CountTable, treatment_scores: Any, response_scores: Any, inference: Inference
) -> Association:
    moments, treatment, response = TableMoments(data), data.treatment, data.response
    left = _scores("treatment_scores", treatment_scores, treatment, treatment.labels)
    right = _scores("response_scores", response_scores, response, data.scale)
    notes = _order_notes("treatment_scores", treatment_scores, treatment)
    notes += _order_notes("response_scores", response_scores, response)
    sides: dict[str, tuple[Array | None, Array | None]] = {"general association": (None, None)}
    if right is None:
        warn_unused(
            "on a response without an order.", treatment_scores=treatment_scores is not None
        )
        notes.append(_unordered("Mean score and correlation are", response, "response_scores"))
    else:
        sides["mean score"] = None, right
        if left is None:
            notes.append(_unordered("Correlation is", treatment, "treatment_scores"))
        notes.append(_scores_note("response_scores", response, right))
        if left is not None:
            sides["correlation"] = left, right
            notes.append(_scores_note("treatment_scores", treatment, left))
    tests = {name: pooled_test(moments, name, *scores, inference) for name, scores in sides.items()}
    text = ""
    if moments.rows.data.max() == 1:
        text = "Partial association is left out: no block repeats a treatment."
    elif not data.blocked:
        tests["partial association"] = tests["general association"]
        text = "Without blocks, partial association is general association."
    else:
        try:
            tests["partial association"] = partial_test(moments, inference)
        except ExactLimitError:
            tests["partial association"] = partial_test(moments, inference.automatic())
            text = "Partial association is too large for an exact p-value. See its method."
    if text:
        notes.append(remark("partial association", text))
    counts = pd.DataFrame(moments.observed.astype(np.int64), treatment.index, response.index)
    odds = None
    if counts.shape == (2, 2) and moments.varies.any():
        odds = OddsRatio.of(data, moments.varies, tests["general association"].pvalue)
        notes += odds.notes()
    return Association(data, counts, tests, right, left, odds, [*_cautions(data, tests), *notes])


def odds_ratio(found: Association, alpha: float) -> pd.Series:
    data, odds, (t, c) = found.data, found.odds, found.counts.shape
    if (t, c) != (2, 2):
        raise DesignError(
            f"An odds ratio needs two treatments and two categories, but there are {t} of "
            f"{data.treatment.name!r} and {c} of {data.response.name!r}. Keep two treatments with "
            "subset=, and split the response in the formula, as in I(y > 2) or I(y == 'yes')."
        )
    if odds is None:
        raise DesignError(
            f"No block of {data.block.name!r} holds both treatments and both categories, so the "
            "data say nothing about the odds ratio."
        )
    values = odds.estimate, *odds.interval(alpha), odds.homogeneity_pvalue
    return pd.Series(values, ["odds_ratio", "lower", "upper", "homogeneity_pvalue"])


def _scores(option: str, given: Any, factor: Factor, scale: pd.Index) -> Array | None:
    """For the labels that occur; None if they have no order. ``scale`` has the unused ones too."""
    if given is None and (factor.positional or not factor.declared):
        return None
    listed = np.iterable(given) and not isinstance(given, str)
    if not factor.declared or (listed and len(list(given)) == len(factor.labels)):
        scale = factor.labels
    scores = label_scores(option, given, scale.rename(factor.name))
    scores = scores[scale.get_indexer(factor.labels)]
    if not np.ptp(scores):
        raise DesignError(
            f"The {option} of {listing(factor.labels)} are all equal. Let them differ."
        )
    return scores


def _order_notes(option: str, given: Any, factor: Factor) -> list[Note]:
    if given is None or factor.declared or by_label(given):
        return []
    text = (
        f"{factor.name!r} has no declared order, so {option} goes with "
        f"{listing(factor.labels, 12)}. Give a mapping, or an ordered categorical."
    )
    return [warning("order", text)]


def _unordered(tests: str, factor: Factor, option: str) -> Note:
    return remark(
        "order",
        f"{tests} left out: {factor.name!r} has no declared order. Make it an ordered "
        f"categorical, or give {option}.",
    )


def _scores_note(option: str, factor: Factor, scores: Array) -> Note:
    pairs = (f"{label} = {compact(x)}" for label, x in zip(factor.labels, scores, strict=True))
    text = f"Scores of {factor.name!r}: {listing(pairs, 12, quote=False)}."
    if len(scores) == 2:  # any two scores give the same test
        return remark("scores", text)
    numeric = factor.labels.dtype.kind in "iuf"
    if numeric and np.array_equal(factor.labels, scores):
        return how("scores", f"Each level of {factor.display} was scored by its own value.", text)
    if numeric and np.isfinite(factor.labels).all():
        text += f" To score the labels by their values, pass {option}='values'."
    labels, points = joined(level_names(factor.labels), 12), joined(map(compact, scores), 12)
    return remark("scores", text, f"The levels {labels} of {factor.display} were scored {points}.")


def _cautions(data: CountTable, tests: dict[str, Outcome]) -> list[Note]:
    _, t, c = data.shape
    notes = []
    rough = [name for name, x in tests.items() if x.sparse and x.pvalue.method == "asymptotic"]
    if rough:
        text = (
            f"Some expected counts are below five, so the asymptotic p-value of {joined(rough)} "
            "may be far off."
        )
        notes.append(caution("sparse", f"{text} Use method='permutation'.", text))
    if (df := tests["general association"].df) < (t - 1) * (c - 1):
        text = (
            f"General association has {df} of its {(t - 1) * (c - 1)} degrees of freedom: the "
            "blocks that vary do not connect all treatments and categories."
        )
        notes.append(caution("disconnected", text, text))
    return notes
