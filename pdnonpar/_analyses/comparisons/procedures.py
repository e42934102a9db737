"""The procedures by name, and the checks on their arguments."""

from collections.abc import Callable
from typing import Any

from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import check_alternative, check_choice
from pdnonpar._notes import announce, warning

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
    if procedure in ("wilcoxon", "steel-dwass"):
        fit.refuse_covariates(f"pairwise({procedure!r})", "pairwise('dunn')")
    side, _ = check_alternative(alternative)
    pairs = PROCEDURES[procedure](fit, inference, control, side)
    found = PairwiseResults(pairs, alpha, p_adjust)
    if pairs.single_step and len(pairs.first) > 1 and p_adjust != "holm":
        text = (
            f"p_adjust={p_adjust!r} has no effect: the {pairs.title} p-values are adjusted "
            "already, in a single step. Leave p_adjust out, or use procedure='dunn' or 'wilcoxon'."
        )
        announce([warning("no effect", text)])
    asked = inference.wants_law(if_chosen=False) and inference.method != fit.inference.method
    if procedure == "conover" and asked:
        text = (
            f"method={inference.method!r} has no effect: Conover's procedure is always asymptotic. "
            "Leave method out, or use procedure='dunn'."
        )
        announce([warning("no effect", text)])
    return found
