"""What a user says of labels: which one is meant, scores for a trend, weights for a contrast."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.polynomials import orthonormal_polynomials
from pdnonpar._errors import DesignError, check_count, listing, show
from pdnonpar._notes import Note, announce

from .checks.order import order_notes
from .observations import Observations


def position_of(name: str, label: Any, labels: pd.Index) -> int:
    items = labels.tolist()
    if not pd.api.types.is_hashable(label) or label not in set(items):
        raise DesignError(
            f"{name} must be one label of {labels.name!r} ({listing(items, 12)}); got "
            f"{show(label)}."
        )
    return items.index(label)


def by_label(values: Any) -> bool:
    """Whether these name their labels, and so do not depend on their order."""
    return isinstance(values, Mapping | pd.Series | str)


def per_label(name: str, values: Any, labels: pd.Index, default: float = np.nan) -> Array:
    """One finite number for each label, from a sequence or a mapping."""
    if isinstance(values, Mapping | pd.Series):
        given, known = dict(values.items()), set(labels)
        if unknown := [label for label in given if label not in known]:
            raise DesignError(
                f"{name} names {listing(unknown)}, but the labels are {listing(labels, 12)}."
            )
        values = [given.get(label, default) for label in labels]
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.shape != (len(labels),) or not np.isfinite(numbers).all():
        raise DesignError(
            f"{name} must give one finite number for each of the {len(labels)} labels "
            f"({listing(labels, 12)}), as a sequence in that order or as a mapping."
        )
    return numbers


def _parsed_weights(text: str, labels: pd.Index) -> dict[str, float]:
    """statsmodels' notation, which patsy parses without evaluating anything."""
    import patsy

    # Other labels could be taken for numbers or for arithmetic.
    names = [label for label in labels if isinstance(label, str) and label.isidentifier()]
    with (
        suppress(patsy.PatsyError, ValueError, IndexError, RecursionError),
        np.errstate(all="ignore"),
    ):
        found = patsy.DesignInfo(names).linear_constraint(text)
        if len(found.coefs) == 1 and not found.constants.any():
            return dict(zip(names, found.coefs[0], strict=True))
    raise DesignError(
        f"weights must be one sum of labels that is tested against zero, such as 'A - B' or "
        f"'(A + B) / 2 - C'; got {show(text)}. The labels are {listing(labels, 12)}. Any that is "
        f"not a plain name needs a dict, such as {{{show(labels[0])}: 1, {show(labels[-1])}: -1}}."
    )


def contrast_weights(given: Any, labels: pd.Index) -> Array:
    """From a sequence, a mapping, or a string such as '(A + B) / 2 - C'."""
    if isinstance(given, str):
        given = _parsed_weights(given, labels)
    weights = per_label("weights", given, labels, 0.0)
    if not weights.any() or abs(weights.sum()) > 1e-9 * np.abs(weights).max():
        raise DesignError(
            f"weights must add up to zero without all being zero, but their sum is "
            f"{weights.sum():g}. Subtract their mean."
        )
    return weights


def label_scores(name: str, scores: Any, labels: pd.Index) -> Array:
    if scores is None:
        points = np.arange(1.0, len(labels) + 1)
    elif not isinstance(scores, str):
        points = per_label(name, scores, labels)
    elif scores != "values":
        raise DesignError(f"{name} must be None, 'values' or numbers; got {show(scores)}.")
    elif labels.dtype.kind in "mM":
        points = (labels - labels.min()).total_seconds().to_numpy()
    elif labels.dtype.kind in "iufb":
        points = per_label(f"{name}='values'", labels, labels)
    else:
        raise DesignError(
            f"{name}='values' needs numeric labels, but {labels.name!r} has {listing(labels)}. "
            "Give the scores as a sequence or a mapping."
        )
    if not np.ptp(points):
        raise DesignError(f"The {name} are all equal, so they define no trend. Let them differ.")
    return points


def trend_notes(data: Observations, scores: Any, side: int) -> list[Note]:
    """Scores that go by position, and not by label, depend on the order of the treatments."""
    return [] if by_label(scores) else order_notes(data, bool(side))


def trend_weights(data: Observations, scores: Any, degree: int) -> Array:
    """A row of weights for the treatments for each degree. Its squares add up to one."""
    points = from_zero(label_scores("scores", scores, data.treatments))
    announce(trend_notes(data, scores, 0))
    basis = orthonormal_polynomials(points, np.ones(len(points)), check_count("degree", degree))
    # A weight that is zero must be exactly so: its treatment's mean may be unknown.
    return np.where(np.abs(basis) < 1e-13, 0.0, basis).T / np.sqrt(len(points))


def from_zero(points: Array) -> Array:
    """Scores less the least, without the rounding that a large offset leaves in 1e6 + 0.1."""
    size, shifted = np.abs(points).max(), points - points.min()
    if size < 100 * shifted.max() or (points == np.rint(points)).all():
        return shifted
    return shifted.round(14 - int(np.floor(np.log10(size))))
