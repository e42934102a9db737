"""The procedures by name, and the checks on their arguments."""

from collections.abc import Callable
from typing import Any

from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import check_alternative, check_choice

from .base import Comparison
from .brunner_munzel import BrunnerMunzel
from .conover import Conover
from .dunn import Dunn
from .nemenyi import Nemenyi
from .results import PairwiseResults
from .steel_dwass import SteelDwass
from .wilcoxon import Wilcoxon

PROCEDURES: dict[str, Callable[[Fit, Inference, Any, int], Comparison]] = {
    "nemenyi": Nemenyi,
    "dunn": Dunn,
    "conover": Conover,
    "wilcoxon": Wilcoxon,
    "steel-dwass": SteelDwass,
    "brunner-munzel": BrunnerMunzel,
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
    if procedure not in ("nemenyi", "dunn", "conover", "brunner-munzel"):
        fit.refuse_covariates(f"pairwise({procedure!r})", "pairwise('dunn')")
    side, _ = check_alternative(alternative)
    return PairwiseResults(PROCEDURES[procedure](fit, inference, control, side), alpha, p_adjust)
