"""Notes that several kinds of summary share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._errors import Caution


def resampling_note(n_resamples: int, errors: Any) -> str:
    errors = np.atleast_1d(np.asarray(errors, dtype=float))
    bound = "standard error" if len(errors) == 1 else "standard errors up to"
    return (
        f"Permutation p-values come from {n_resamples:,} resamples; {bound} "
        f"{np.nanmax(errors, initial=0.0):.2g}."
    )


def powerless_notes(least: float, alpha: float = 0.05, subject: str = "") -> list[str]:
    """A note if even the most extreme outcome, whose p-value is ``least``, is not significant."""
    if not least > alpha * (1 + 1e-12):
        return []
    note = (
        f"{subject}No outcome could reach significance at alpha = {alpha:g}: the smallest possible "
        f"p-value is {least:.2g}. The design is too small, or has too many ties or too few "
        "resamples, so this is no evidence of equality."
    )
    return [Caution(note)]
