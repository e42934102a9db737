"""What a factorial analysis has to say beside its numbers."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import fdtri

from pdnonpar._engine.layout import positions_by_code
from pdnonpar._errors import listing
from pdnonpar._notes import Note, caution, how, remark
from pdnonpar._output.names import joined

from .fit import FactorialFit
from .inference import FEW_UNITS

NO_VARIANCE = "the ranks show no chance variation, so the standard error is a stand-in"


def design_text(fit: FactorialFit) -> str:
    """How units and cells meet, in words that show a mistake in numbering the units."""
    layout, units = fit.design.data.layout, fit.design.data.blocks
    if units is None:
        return f"Each of the {layout.nobs:,} rows is an independent unit."
    seen = np.bincount(layout.block[layout.cell_starts])  # each unit's number of cells
    who = f"{len(seen):,} units of {units.name}"
    where = f"{seen.mean():.3g} of the {layout.n_treatments} cells"
    if np.ptp(seen):
        return f"The {who} were observed in {where} on average."
    return f"Each of {who} was observed in {where}."


def design_notes(fit: FactorialFit) -> list[Note]:
    design, text = fit.design, design_text(fit)
    if (units := design.data.blocks) is not None and all(design.within):
        first = design.factors[0].name
        text += (
            f" If the labels of {units.name!r} start again in each level of a factor such as "
            f"{first!r}, write '| {first}:{units.name}'."
        )
    return [remark("design", text)]


def _spread_notes(fit: FactorialFit) -> list[Note]:
    """For small cells with clearly more spread than all that are much larger.

    An outlier is not enough, nor are rare events, where most values are the same.
    """
    n, data = fit.cells.n_units, fit.design.data
    small = np.flatnonzero((n < FEW_UNITS) & (2 * n <= n.max()))
    if not len(small):
        return []
    values = (data.response.keys[rows] for rows in positions_by_code(fit.cells.cell))
    with np.errstate(invalid="ignore"):
        distances = [np.abs(y - np.median(y)) for y in values]
    spreads = np.array([d.sum() / (len(d) - 1) for d in distances])
    typical = np.array([np.median(d) for d in distances])
    wide = []
    for cell in small:
        large = n >= 2 * n[cell]
        usual = spreads[large].max()
        # As an F test at 1% over all small cells, with a tenth more for the rougher measure.
        limit = 1.1 * np.sqrt(fdtri(n[cell] - 1, n.max() - 1, 1 - 0.01 / len(small)))
        if spreads[cell] > limit * usual and typical[cell] > usual and typical[large].any():
            wide.append(cell)
    if not wide:
        return []
    names = listing(data.treatments[wide], 4, quote=False)
    paper = (
        f"The responses were much more spread in a small cell ({names}) than in the large ones, "
        "so p-values that involve it may be too small."
    )
    return [caution("unequal spread", f"{paper} Only more units help.", paper)]


def _correction_notes(fit: FactorialFit) -> list[Note]:
    inference = fit.inference
    if inference.small:
        reason = f"the smallest cell has {fit.cells.n_units.min()} units"
    elif inference.sparse:
        reason = "a cell has few values other than the commonest"
    else:
        return []
    if not inference.correction:
        paper = f"P-values may be too small and intervals too narrow, because {reason}."
        return [caution("small cells", f"{paper} Use correction=True.", paper)]
    text = (
        f"Because {reason}, each test was repeated with a pooled variance, and the one with the "
        "larger p-value is given."
    )
    return [how("correction", text, text), *_spread_notes(fit)]


def inference_notes(fit: FactorialFit) -> list[Note]:
    """For every test: of terms, contrasts and pairs."""
    notes = _correction_notes(fit)
    if names := [covariate.name for covariate in fit.design.data.covariates]:
        text = f"Relative effects and their tests are adjusted for {joined(names)}."
        text += " Medians, quartiles and effect_sizes() are not adjusted."
        notes.insert(0, remark("covariates", text))
    return notes


def term_notes(fit: FactorialFit, tests: pd.DataFrame, alpha: float) -> list[Note]:
    notes, inference = inference_notes(fit), fit.inference
    # The correction has a pooled variance, and needs no stand-in.
    uncorrected = [] if inference.corrected else fit.terms
    lacking = [inference.lacks_variance(fit.projection(term)) for term in uncorrected]
    if any(lacking):
        text = f"For {joined(list(tests.index[lacking]))}, {NO_VARIANCE}."
        notes.append(caution("no variance", text, text))
    found = [set(term) for term, p in zip(fit.terms, tests["pvalue"], strict=True) if p <= alpha]
    if any(part < whole for part in found for whole in found):
        text = (
            "An interaction of relative effects is not an interaction of means: large main "
            "effects can produce one."
        )
        notes.append(remark("interaction", text, text))
    return notes
