"""Layouts and repeats that are more often a mistake than a plan."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, indicator
from pdnonpar._engine.least_squares import AbsorbedFit
from pdnonpar._engine.ranks import block_ranks
from pdnonpar._inputs.designs.one_factor import Design, repeated_cells
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, caution, warning

_TAKEN_AS_INDEPENDENT = "Observations that shared a treatment and a block counted as independent."
# These tests run unasked on every design, so their levels are strict. That of the values only
# confirms what the ranks have shown.
_BALLOT_LEVEL, _RANKS_LEVEL, _VALUES_LEVEL = 0.001, 5e-4, 0.01
_LEAST_F = 1.25  # in a large study, a smaller interaction can be significant


def layout_notes(data: Observations, design: Design, ranks: Array) -> list[Note]:
    if design.kind == "one-way" and design.nobs == design.n_treatments:
        text = (
            f"Every label of {data.treatment_name!r} occurs once, so the statistic cannot depend "
            "on the response. Is it an ID rather than the treatment?"
        )
        return [warning("labels", text)]
    if (
        design.kind == "unbalanced"
        and not data.options.freq_weights
        and _stray_repeats(data.layout)
    ):
        text = (
            f"The design is all but complete, yet {repeated_cells(data)}. It is analysed as "
            "unbalanced. If these rows are duplicates, use df.drop_duplicates(); to average "
            "repeats, use aggregate='mean'."
        )
        return [warning("repeats", text, _TAKEN_AS_INDEPENDENT)]
    return [*repeat_notes(data, ranks), *ballot_notes(data)]


def ballot_notes(data: Observations) -> list[Note]:
    """For blocks that rank their favourites only: which treatments appear is then the result.

    The test is Cochran's, on who appears where. A planned design is more even than chance.
    """
    layout, t = data.layout, data.layout.n_treatments
    if data.blocks is None or layout.uniform or data.options.missing != "drop" or layout.n_repeats:
        return []
    unevenness = t * t * (t - 1) * layout.replicates.var() / (layout.sizes @ (t - layout.sizes))
    if chdtrc(t - 1, unevenness) >= _BALLOT_LEVEL:
        return []
    if not np.array_equal(data.recorded.keys, block_ranks(layout, data.recorded.keys)[0]):
        return []
    text = (
        f"Each block holds the ranks 1 to k, and some levels of {data.treatment_name!r} appear far "
        "more often than others, as when judges rank only their favourites. That preference is "
        "being ignored. If 1 is best, missing='highest' ranks the unlisted ones last; if the "
        "largest number is, missing='lowest' does."
    )
    return [warning("blanks", text)]


def _stray_repeats(layout: Layout) -> bool:
    """Whether a nearly complete design has a few repeats, other than those of a check."""
    filled = layout.nobs - layout.n_repeats
    if layout.nobs > 1.25 * filled or filled < 0.9 * layout.n_blocks * layout.n_treatments:
        return False
    starts = layout.cell_starts
    repeated = np.bincount(layout.treatment[starts[layout.cell_sizes > 1]])
    return bool(((repeated > 0) & (2 * repeated < layout.n_blocks)).any())


def repeat_notes(data: Observations, ranks: Array) -> list[Note]:
    """For an analysis that takes every row of a block's cell as an observation of its own."""
    if data.blocks is None or not data.layout.n_repeats:
        return []
    values, name = data.response.keys[:, None], data.response.name
    text = (
        f"Cells hold repeats, and all {data.layout.nobs:,} rows count as independent observations. "
        "If they are folds, seeds or subsamples of one unit, use aggregate='mean'."
    )
    if data.options.freq_weights:
        return [caution("repeats", text)]
    if only_copies(data.layout, values)[0]:
        text = (
            f"In every cell the repeats of {name!r} are equal, and each counts as an observation. "
            "If the rows were entered more than once, use df.drop_duplicates() or "
            "aggregate='mean'."
        )
    elif repeats_agree(data.layout, values, ranks[:, None])[0]:
        text = (
            f"The treatments' effect on {name!r} varies with {data.blocks.name!r}. If each row is "
            "a unit of its own, such as a patient, the test holds for these blocks. If the rows of "
            "a cell are folds, seeds or subsamples of one unit, its p-value is too small: use "
            "aggregate='mean'."
        )
    else:
        return [caution("repeats", text)]
    return [warning("repeats", text, _TAKEN_AS_INDEPENDENT)]


def only_copies(layout: Layout, values: Array) -> Array:
    """Whether each column varies between cells but never within one."""
    filled = layout.nobs - layout.n_repeats
    if layout.n_blocks < 2 or filled < 6 or layout.nobs < 2 * filled:
        return np.zeros(values.shape[1], dtype=bool)
    changes = values[1:] != values[:-1]
    return changes.any(axis=0) & ~np.delete(changes, layout.cell_starts[1:] - 1, axis=0).any(axis=0)


def repeats_agree(layout: Layout, values: Array, ranks: Array) -> Array:
    """Whether each column has a clear interaction of treatment and block.

    It must show in the ranks and in the values: strong effects alone bend the ranks of unlike
    blocks, and skewness the values.
    """
    if layout.n_blocks < 2 or layout.n_repeats < 8 or layout.n_treatments > 1000:
        return np.zeros(values.shape[1], dtype=bool)
    fit = AbsorbedFit(indicator(np.arange(layout.n_treatments), layout.n_treatments)[:, 1:], layout)
    starts = layout.cell_starts
    counts = layout.cell_sizes[:, None]
    df = len(starts) - fit.rank

    def interacts(scores: Array, level: float) -> Array:
        """By the F test of the interaction against the variation within cells."""
        scores = layout.centred(scores)
        means = np.add.reduceat(scores, starts) / counts
        cells = (counts * means**2).sum(axis=0)
        within = np.maximum((scores**2).sum(axis=0) - cells, 1e-300)
        between = cells - ((fit.basis @ layout.treatment_sums(scores)[1:]) ** 2).sum(axis=0)
        with np.errstate(over="ignore"):
            ratio = (between - 1e-9 * cells) / max(df, 1) / within * layout.n_repeats
        return (ratio > _LEAST_F) & (fdtrc(max(df, 1), layout.n_repeats, ratio) < level) & (df > 0)

    found = interacts(ranks / layout.per_observation(layout.sizes + 1.0)[:, None], _RANKS_LEVEL)
    if found.any() and np.abs(values).max() < 1e150:
        found &= interacts(values, _VALUES_LEVEL)
    return found
