"""Name the cause when a frame is not what it should be, most often from how it was read."""

import difflib
import re
import unicodedata
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, FormulaError, UnorderedError, counted, listing, show

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d.]*,[\d,.]+|[-+]?,\d+")
_GROUPED_NUMBER = re.compile(r"[-+]?\d{1,3}([\s'’]\d{3})+(\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}.*")


def folded(label: Any) -> str:
    """A label without the differences that the eye misses: case, spaces, invisible marks."""
    text = unicodedata.normalize("NFKC", str(label)).casefold()
    return "".join(text.translate({0xFEFF: None, 0x200B: None}).split())


def misread(frame: pd.DataFrame, wanted: Hashable | None = None) -> str:
    """A sentence on how the file behind a frame seems to have been misread, or ''."""
    names = [str(name) for name in frame.columns[:200]]
    if names and names[0].lower().startswith("sep="):
        return f" The file starts with the line {names[0]!r}: read it with skiprows=1 and that sep."
    # Commas in the header of a file with semicolons or tabs may have split it into a few columns.
    for name in names if len(names) <= 3 else []:
        for mark, word in [(";", "semicolons"), ("\t", "tabs"), ("|", "bars"), (",", "commas")]:
            if mark in name and (len(names) == 1 or mark in ";\t") and _split_by(frame, mark):
                return (
                    f" The column {name!r} holds several fields separated by {word}: read the "
                    f"file with sep={mark!r}, and with decimal=',' if it has decimal commas."
                )
    top = frame.iloc[:8, :200]
    for position, (label, row) in enumerate(zip(top.index, top.to_numpy(object), strict=True)):
        cells = [*(label if isinstance(label, tuple) else [label]), *row]
        if wanted is None:
            unnamed = sum(name.startswith("Unnamed") for name in names)
            # Under a title without separators, pandas makes an index of all fields but the last.
            shifted = len(names) == 1 and top.index.dtype.kind not in "iu"
            header = (shifted or unnamed >= max(1, len(names) - 1)) and all(
                isinstance(cell, str) and not _NUMBER.fullmatch(cell) for cell in row
            )
        else:
            header = any(isinstance(c, str) and folded(c) == folded(wanted) for c in cells)
        if header:
            return (
                f" Data row {position + 1} looks like the header, as when a title row stands above "
                "it: skip the lines above the header with skiprows= when you read the file."
            )
    return ""


def _split_by(frame: pd.DataFrame, mark: str) -> bool:
    top = frame.iloc[:5]
    return not len(top) or any(mark in str(cell) for cell in [*top.index, *top.to_numpy().ravel()])


def unknown_column(frame: pd.DataFrame, name: Hashable) -> FormulaError:
    known = [*frame.columns, *(level for level in frame.index.names if level is not None)]
    by_fold = {folded(label): label for label in known}
    message = f"The frame has no column {show(name)}."
    if folded(name) in by_fold:
        return FormulaError(
            f"{message} Did you mean {by_fold[folded(name)]!r}? The two differ only in spaces, "
            "letter case, invisible characters or type. Use that name in backticks or, if it is "
            "not text, in the keyword form, fit(response=..., treatment=..., block=...)."
        )
    if cause := misread(frame, name):
        return FormulaError(message + cause)
    if close := difflib.get_close_matches(folded(name), by_fold, n=1):
        message += f" Did you mean {show(by_fold[close[0]])}?"
    return FormulaError(f"{message} Its columns are {listing(known, 12) or 'none'}.")


def text_response(name: str, role: str, values: pd.Series) -> DesignError:
    """Why a column of text cannot be ranked, and what to do about it."""
    present = values.dropna().astype(object)
    codes, labels = pd.factorize(present.map(str))
    texts = [label.strip() for label in labels]

    def matching(pattern: re.Pattern[str]) -> Array:
        return np.array([bool(pattern.fullmatch(text)) for text in texts])

    def first(flags: Array) -> str:
        row = int(np.argmax(flags[codes]))
        return f"{show(present.iloc[row])} in row {show(present.index[row])}"

    start = f"The {role} {name!r}"
    numeric, commas, grouped = map(matching, (_NUMBER, _COMMA_NUMBER, _GROUPED_NUMBER))
    odd = ~numeric
    if commas.any():
        return DesignError(
            f"{start} is text with decimal commas or thousands separators, such as "
            f"{first(commas)}. Read the file with decimal=',' or with thousands=',', whichever "
            "applies."
        )
    if grouped.any():
        mark = re.sub(r"[-+\d.]", "", texts[grouped.argmax()])[0]
        return DesignError(
            f"{start} is text with thousands separators, such as {first(grouped)}. Read the file "
            f"with thousands={mark!r}{'' if mark.isascii() else ', engine=' + repr('python')}."
        )
    if numeric.all():
        return DesignError(
            f"{start} holds numbers stored as text, such as {first(numeric)}. Convert it with "
            "pd.to_numeric."
        )
    if numeric.any():
        return DesignError(
            f"{start} has text among its numbers in {counted(int(odd[codes].sum()), 'row')}, "
            f"first {first(odd)}. Correct such entries or, if they mean 'missing', read the file "
            f"with na_values=[{listing(labels[odd], 4)}] or use pd.to_numeric(errors='coerce')."
        )
    if matching(_DATE).all():
        return DesignError(
            f"{start} holds dates stored as text, such as {first(odd)}. Convert it with "
            "pd.to_datetime."
        )
    return UnorderedError(
        f"{start} is text ({listing(labels, 4)}), which has no order to rank by. For ordered words "
        "use pd.Categorical(values, categories=[lowest, ..., highest], ordered=True); for numbers "
        "with units, strip the units and use pd.to_numeric; for unordered categories use "
        "df.blocks.cmh. If this is the treatment or the block, it belongs on the right of '~'."
    )
