"""What is written beside the data: letters, stars, p-values and counts of blanks."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

# Treatments times the length of the longest letters, past which nobody can match them by eye.
_MOST_LETTERS = 150


class Mark(NamedTuple):
    """A text about two cells, given by position, or about one if ``first`` is ``second``."""

    first: int
    second: int
    text: str


class Marks(NamedTuple):
    """``note`` names their test. Only ``letters`` may be left out, and then all together."""

    items: Sequence[Mark] = ()
    note: str = ""
    letters: bool = False


NO_MARKS = Marks()
NO_LETTERS = Marks(note="letters are left to the table")


def per_cell(texts: Iterable[str]) -> list[Mark]:
    return [Mark(cell, cell, text) for cell, text in enumerate(texts) if text]


def lettered(letters: Any, note: str) -> Marks:
    """``letters`` has an entry for each cell, or is None if they are too long even to print."""
    if letters is None or len(letters) * max(map(len, letters)) > _MOST_LETTERS:
        return NO_LETTERS
    return Marks(per_cell(letters), note, letters=True)
