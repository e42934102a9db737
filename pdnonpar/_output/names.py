"""Users' names and labels in a sentence. None is ever inflected."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

# A label that says nothing without its factor: a number, a letter, a code such as T1, yes or no.
_MUTE = re.compile(r"(?i)[-+<>]?\.?\d.*|.?\d*|[IVX]+|true|false|yes|no")
# A phrase that would run into the sentence around it.
_LOOSE = re.compile(r"[,;?!]|[.:]\s|\.$| (and|or|than) |^\s*$|(\w\S* ){4}\w")


def quoted(text: str) -> str:
    return f"“{text}”" if _LOOSE.search(text) else text


def label_text(label: Any) -> str:
    if isinstance(label, pd.Timestamp | pd.Timedelta):
        return re.sub(r"^0 days | 00:00:00$", "", str(label))
    return f"{label:.12g}".replace("inf", "∞") if isinstance(label, float) else str(label)


def row_labels(labels: pd.Index, separator: str = ", ") -> list[str]:
    """One text for each label, of however many parts."""
    return [separator.join(map(label_text, parts)) for parts in labels.to_frame().to_numpy(object)]


def level_names(labels: pd.Index, display: Mapping[str, str] | None = None) -> list[str]:
    """Each level's name. With the ``display`` names of the factors, 'age 8' stands for '8'."""
    parts = []
    for position, factor in enumerate(labels.names):
        codes, levels = pd.factorize(labels.get_level_values(position))
        names = [quoted(label_text(level)) for level in levels]
        if display is not None and all(map(_MUTE.fullmatch, names)):
            noun = quoted(display.get(factor, str(factor)))
            is_word = noun.isalpha() and len(noun) > 1
            answers = {name.lower() for name in names} <= {"true", "false", "yes", "no"}
            link = " " if is_word and not answers else " = "
            names = [noun + link + name for name in names]
        parts.append([names[code] for code in codes])
    return [" with ".join(names) for names in zip(*parts, strict=True)]


def joined(items: Iterable[str], most: int = 8, word: str = "and") -> str:
    """'a, b and c'. Of a long list, the first few and the number of the others."""
    listed = list(items)
    if len(listed) > most + 1:
        listed[most:] = [f"{len(listed) - most:,} others"]
    if len(listed) < 2:
        return "".join(listed)
    return f"{', '.join(listed[:-1])} {word} {listed[-1]}"


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]
