"""Check the arguments of a comparison, and run its procedure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DesignError, check_alternative, check_choice, check_probability, listing, show
from .._inputs.order import warn_of_order
from .._nulls.choice import Inference
from .._scoring.fit import Fit
from .adjustments import check_adjustment
from .joint_ranks import Findings, Pairs
from .results import PairwiseResults
from .wilcoxon import wilcoxon

PROCEDURES: dict[str, Callable[[Pairs], Findings]] = {
    "nemenyi": Pairs.nemenyi,
    "dunn": Pairs.dunn,
    "conover": Pairs.conover,
    "wilcoxon": wilcoxon,
}


def pairwise(
    fit: Fit,
    procedure: str,
    control: Any,
    alpha: float,
    p_adjust: str | None,
    alternative: str,
    inference: Inference,
) -> PairwiseResults:
    check_choice("procedure", procedure, PROCEDURES)
    alpha = check_probability("alpha", alpha)
    side, alternative = check_alternative(alternative)
    p_adjust = check_adjustment(p_adjust)
    labels = fit.data.treatments.tolist()
    first, second = np.triu_indices(len(labels), 1)
    if control is not None:
        if not pd.api.types.is_hashable(control) or control not in set(labels):
            raise DesignError(
                f"control must be one label of {fit.data.treatment_name!r} "
                f"({listing(labels, 12)}); got {show(control)}."
            )
        second = np.full(len(labels) - 1, labels.index(control))
        first = np.delete(np.arange(len(labels)), second[0])
    elif side and procedure == "nemenyi" and len(labels) > 2:
        raise DesignError(
            "Nemenyi's all-pairs comparison is two-sided. For one-sided comparisons give "
            "control=, or use procedure='dunn'."
        )
    elif side:
        warn_of_order(fit.data, True, "The one-sided comparison")
    many_to_one = control is not None or (len(labels) == 2 and bool(side))
    pairs = Pairs(fit, first, second, many_to_one, side, inference)
    return PairwiseResults(
        pairs, PROCEDURES[procedure](pairs), procedure, control, alpha, p_adjust, alternative
    )
