"""What a result has to say beside its numbers.

A note is made once, where the fact is found, and stays with the result. Summaries print every
note, reports the sentences meant for a paper, and `announce` turns the gravest into warnings.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from ._errors import DesignWarning, caller_depth


class Severity(IntEnum):
    REMARK = 0  # helps to read the numbers
    CAUTION = 1  # a number would mislead without it
    WARNING = 2  # probably a mistake in the data or the call


@dataclass(frozen=True)
class Note:
    """``kind`` is a word for its subject, by which an analysis leaves out what does not apply.

    ``text`` is for the user, and may give advice. ``paper`` is the same fact for the reader of a
    paper, if a reader needs it: one plain sentence, without code. It goes with the results, unless
    it says ``how`` they were found.
    """

    kind: str
    severity: Severity
    text: str
    paper: str = ""
    how: bool = False


def remark(kind: str, text: str, paper: str = "") -> Note:
    return Note(kind, Severity.REMARK, text, paper)


def how(kind: str, paper: str, text: str = "") -> Note:
    """For the methods section. A summary prints it only if it has a ``text``."""
    return Note(kind, Severity.REMARK, text, paper, how=True)


def caution(kind: str, text: str, paper: str = "") -> Note:
    return Note(kind, Severity.CAUTION, text, paper)


def warning(kind: str, text: str, paper: str = "") -> Note:
    return Note(kind, Severity.WARNING, text, paper)


def warning_texts(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(note.text for note in notes if note.severity is Severity.WARNING))


def paper_sentences(notes: Iterable[Note], methods: bool = False) -> list[str]:
    return list(dict.fromkeys(note.paper for note in notes if note.paper and note.how == methods))


def announce(notes: Iterable[Note]) -> None:
    """Issue the warnings among these notes, pointing at the user's line.

    Only the public call that made a note announces it, so that the user hears it once.
    """
    for text in warning_texts(notes):
        warnings.warn(text, DesignWarning, stacklevel=caller_depth() + 1)
