"""A factor between units that a few wrong labels have turned into one within them."""

from collections.abc import Iterable

import numpy as np

from pdnonpar._errors import listing
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._notes import Note, warning

_FEW_UNITS = 0.15  # a factor that is meant to lie within units varies in far more than this share


def stray_level_notes(factors: Iterable[Factor], unit: Factor) -> list[Note]:
    notes = []
    for factor in factors:
        level = np.empty(len(unit.labels), dtype=factor.codes.dtype)
        level[unit.codes] = factor.codes
        varies = np.bincount(unit.codes, level[unit.codes] != factor.codes) > 0
        if 0 < varies.mean() <= _FEW_UNITS:
            text = (
                f"{factor.name!r} counts as a factor within units, but it varies in only "
                f"{varies.sum():,} of {len(varies):,}: {listing(unit.labels[varies], 5)}. Check "
                f"those rows. If the labels of {unit.name!r} start again in each level of "
                f"{factor.name!r}, write '| {factor.name}:{unit.name}'."
            )
            notes.append(warning("units", text))
    return notes
