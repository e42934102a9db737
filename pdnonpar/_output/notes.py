"""Notes that several kinds of summary share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pdnonpar._engine.nulls.law import PValue, within
from pdnonpar._notes import Note, caution, how

from .digits import alpha_text
from .facts import Study

SPARSE = caution(
    "sparse",
    "The data are sparse, so the asymptotic p-value may be far too small. Use "
    "method='permutation'.",
    "The data were sparse, so the asymptotic p-value may be too small.",
)


def side_notes(study: Study, side: int) -> list[Note]:
    """For a one-sided test of a response that was negated."""
    if study.direction > 0 or not side:
        return []
    text = (
        "With ascending=False, a one-sided alternative is about the negated response: 'greater' "
        f"or 'increasing' means smaller values of {study.response!r}, and 'less' larger ones. "
        "If you meant the reverse, leave ascending out."
    )
    return [caution("side", text)]


def resampling_note(n_resamples: int, errors: Any) -> Note:
    errors = np.atleast_1d(np.asarray(errors, dtype=float))
    bound = "standard error" if len(errors) == 1 else "standard errors up to"
    text = f"Permutation p-values come from {n_resamples:,} resamples; {bound} "
    text += f"{np.nanmax(errors, initial=0.0):.2g}."
    return how("resampling", f"Permutation tests used {n_resamples:,} resamples.", text)


def powerless_notes(least: float, alpha: float = 0.05, subject: str = "") -> list[Note]:
    """A note if even the most extreme outcome, whose p-value is ``least``, is not significant."""
    if np.isnan(least) or within(least, alpha):
        return []
    text = (
        f"{subject}No outcome could reach significance at alpha = {alpha:g}: the smallest possible "
        f"p-value is {least:.2g}. The design is too small, or has too many ties or too few "
        "resamples, so this is no evidence of equality."
    )
    paper = f"In this design no outcome could have been significant at {alpha_text(alpha)}."
    return [caution("powerless", text, paper)]


def monte_carlo_notes(pvalues: Iterable[PValue]) -> list[Note]:
    drawn = [p for p in pvalues if p.se is not None]
    if not drawn:
        return []
    return [resampling_note(min(p.n_resamples for p in drawn), [p.se for p in drawn])]


def pvalue_columns(pvalues: Sequence[PValue]) -> dict[str, Any]:
    """``pvalue``, ``method`` and, if any was resampled, ``pvalue_se``."""
    columns = {
        "pvalue": np.array([p.value for p in pvalues]),
        "method": [p.method for p in pvalues],
    }
    errors = np.array([p.se for p in pvalues], dtype=float)
    return columns if np.isnan(errors).all() else columns | {"pvalue_se": errors}
