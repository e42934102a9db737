"""The base of every result that shows itself."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pdnonpar._notes import Note

from .names import plain_name
from .sections import Section

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary as Summary
else:  # statsmodels is imported on first use
    Summary = Any

_QUOTED = re.compile(r"""(?<!\w)(['"])((?:\\.|[^\\])*?)\1""")


def summarise(title: str, sections: Sequence[Section], notes: Iterable[Note]) -> Summary:
    """Variables go by their plain names, in the tables and where a note quotes one."""
    from .summary import RankSummary

    names: list[str] = []

    def plain(name: str) -> str:
        names.append(name)
        return plain_name(name)

    def plain_if_named(quoted: re.Match[str]) -> str:
        inner = quoted[2].replace("\\'", "'")
        known = plain_name(inner) != inner and any(
            inner in name or name in inner for name in names if plain_name(name) != name
        )
        return repr(plain_name(inner)) if known else quoted[0]

    sections = [section.renamed(plain) for section in sections]
    notes = (replace(note, text=_QUOTED.sub(plain_if_named, note.text)) for note in notes)
    return RankSummary(title, sections, list(dict.fromkeys(notes)))


class Displayed:
    """A result that prints, and shows in a notebook, as its tables."""

    def _display(self) -> Summary:
        return self.summary()  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return self._display().as_text()

    def _repr_html_(self) -> str:
        return self._display().as_html()
