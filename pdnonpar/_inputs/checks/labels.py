"""Labels that count as different, but are probably one."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdnonpar._errors import DesignError, listing, show
from pdnonpar._inputs.columns.factors import MAX_TREATMENTS, Factor
from pdnonpar._inputs.columns.response import Response
from pdnonpar._notes import Note, warning

from .misread_files import folded

READ_AS_MISSING = (
    "pandas reads words such as None and NA as missing: if that is a level's name, read the file "
    "with keep_default_na=False, na_values=['']."
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
# By difflib's ratio: one wrong letter in four, and one in seven.
_ALIKE, _VERY_ALIKE = 0.75, 0.85


def label_notes(factors: Sequence[Factor], blocks: Sequence[Factor], counted: bool) -> list[Note]:
    """A table whose rows are ``counted`` has few rows for each label."""
    notes, n_cells = [], np.prod([float(len(factor.labels)) for factor in factors])
    for factor in factors:
        notes += lookalike_notes(factor) + _slip_notes(factor, "treatment", 2 if counted else 3)
    for block in blocks:
        if block.labels.dtype.kind != "O" or not len(sizes := block.sizes):
            continue
        # Equal blocks of one row a cell show that no row went astray; they can be very many.
        if sizes.min() == sizes.max() <= n_cells:
            continue
        if found := lookalike_notes(block) + _slip_notes(block, "block", 2 if counted else 8):
            return notes + found  # the block terms within it would only repeat this
    return notes


def lookalike_notes(factor: Factor) -> list[Note]:
    """For labels that the eye takes for one, and for a spreadsheet's errors among the labels."""
    if factor.labels.dtype.kind in "iufbmM":
        return []
    labels, notes = factor.labels.tolist(), []
    if errors := [x for x in labels[:MAX_TREATMENTS] if _SPREADSHEET_ERROR.fullmatch(str(x))]:
        text = (
            f"{listing(errors)} in {factor.name!r} is an error of a spreadsheet, but it counts as "
            f"a label. Correct it, or read the file with na_values=[{listing(errors)}]."
        )
        notes.append(warning("labels", text))
    commonest: dict[str, Any] = {}
    twins = {}
    for label in (labels[i] for i in np.argsort(-factor.sizes, kind="stable")):
        key = folded(label)
        if (usual := commonest.setdefault(key.rstrip(".,;:") or key, label)) is not label:
            twins[label] = usual
    if not twins:
        return notes
    way_out = ".astype('string').str.normalize('NFKC').str.strip().str.lower()"
    if len(twins) <= 12:
        way_out = f".astype(object).replace({twins!a})"
    pairs = listing((f"{usual!r} and {label!r}" for label, usual in twins.items()), 4, quote=False)
    text = (
        f"{factor.name!r} has labels that differ only in spaces, letter case, a final stop or "
        f"their encoding, and they count as different: {pairs}. If they are the same, join them "
        f"with df[{factor.name!r}]{way_out}."
    )
    return [*notes, warning("labels", text)]


def _in_one_series(first: str, second: str) -> bool:
    """As 'plot 7' and 'plot 17' are, or 'site A' and 'site B'."""
    return first[:-1] == second[:-1] or re.findall(r"\d+", first) != re.findall(r"\d+", second)


def _slip_notes(factor: Factor, role: str, usual_size: int) -> list[Note]:
    """For a label that occurs once and resembles another, where most have ``usual_size`` rows."""
    labels = factor.labels
    if labels.inferred_type != "string" or not 1 < len(labels) <= MAX_TREATMENTS:
        return []
    sizes = factor.sizes
    if sizes.min() > 1:
        return []
    typical, full = np.median(np.sort(sizes)[1:]), sizes.max()
    one_short = sizes == full - 1
    mostly_full = (sizes == full).sum() >= 0.75 * (len(sizes) - 2)  # a slip changes two labels
    if typical >= usual_size:
        likely, cutoff = sizes > 1, _ALIKE
    elif role == "block" and typical >= 3 and mostly_full:
        # Small blocks of one row are common. A slip leaves its own block short of that row.
        likely, cutoff = one_short, _VERY_ALIKE
    else:
        return []
    common, notes = {folded(label): label for label in labels[likely]}, []
    # Where all the others are equal but one, which lacks a row, that one needs no resemblance.
    short = [folded(label) for label in labels[one_short]]
    if len(short) > 1 or (sizes < full).sum() > 2 or full < 8:
        short = []
    for label in labels[sizes == 1][:20]:
        key = folded(label)
        inside = [x for x in common if cutoff == _ALIKE and len(x) > 2 and x in key]
        close = inside or difflib.get_close_matches(key, common, 1, cutoff) or short
        if not close or key.rstrip(".,;:") in common:  # a twin has its warning already
            continue
        if (role == "block" or typical < 5) and _in_one_series(key, close[0]):
            continue
        text = (
            f"{show(label)} occurs once in {factor.name!r} and counts as a {role} of its "
            f"own. If it is a slip for {show(common[close[0]])}, correct it."
        )
        notes.append(warning("labels", text))
    return notes


def blank_label_notes(
    response: Response, factors: Sequence[Factor], blocks: Sequence[Factor]
) -> list[Note]:
    """For a level called None or NA, which pandas reads as missing."""
    notes = []
    for factor in (*factors, *(b for b in blocks[:1] if b.labels.dtype.kind == "O")):
        if not (gaps := factor.gaps).any() or not len(factor.labels):
            continue
        if factor.labels.inferred_type == "boolean":
            continue
        n_blank, sizes = int((gaps & ~response.gaps).sum()), factor.sizes
        if n_blank < max(2, 0.8 * sizes.min(), 0.5 * np.median(sizes)):
            continue
        cause = (
            f"{factor.name!r} is blank in {n_blank:,} rows that have a response, as many as a "
            f"level has. {READ_AS_MISSING}"
        )
        if len(factor.labels) == 1 and factor in factors:
            raise DesignError(f"Only one treatment is left, {listing(factor.labels)}. {cause}")
        notes.append(warning("labels", cause))
    return notes
