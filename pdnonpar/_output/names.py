"""The names of variables and levels as a reader should see them. Frames keep the formula's."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

_TOKEN = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|(?<![\w.])[CQI]\(|.""", re.DOTALL)
_COUNTABLE = "age", "day", "dose", "hour", "month", "session", "time", "visit", "week", "year"


def plain_name(name: Any) -> str:
    """x for C(x, levels=...), Q("x"), I(x) and `x`, also where they are part of a term."""
    tokens = _TOKEN.findall(str(name))
    parts, start = [], 0
    while start < len(tokens):
        token, end = tokens[start], start + 1
        if token in ("C(", "Q(", "I(") and (call := _first_argument(tokens[end:])):
            inner, end = call[0], end + call[1]
            token = inner[1:-1] if token == "Q(" and inner[:1] in "'\"" else plain_name(inner)
            if end - start < len(tokens) and tokens[start] == "I(" and re.search("[-+]", token):
                token = f"({token})"
        elif len(token) > 2 and token[0] == "`":
            token = token[1:-1]
        parts.append(token)
        start = end
    return "".join(parts) or str(name)


def _first_argument(tokens: list[str]) -> tuple[str, int] | None:
    """Of a call whose bracket is open, with the number of tokens that remain of the call."""
    depth, commas = 0, []
    for i, token in enumerate(tokens):
        if depth == 0 and token in ",)":
            commas.append(i)
            if token == ")":
                return "".join(tokens[: commas[0]]).strip(), i + 1
        depth += (token[-1] in "([{") - (token in ")]}")
    return None


def _quoted(text: str) -> str:
    """A phrase that would run into the sentence around it goes in quotation marks."""
    loose = len(text.split()) > 4 or re.search(r"[,;?!]|[.:]\s|\.$| (and|or|than) |^\s*$", text)
    return f"“{text}”" if loose else text


def variable(name: Any) -> str:
    """A variable's name in a sentence."""
    return _quoted(plain_name(name))


def variables(names: Iterable[Any]) -> str:
    return joined(list(map(variable, names)))


def levels_of(names: Sequence[Any], plural: str = "s") -> str:
    """'levels of a', 'combinations of a and b'."""
    return f"{'combination' if len(names) > 1 else 'level'}{plural} of {variables(names)}"


def block_word(name: Any) -> str:
    """What one block is called after 'each'."""
    word = plain_name(name)
    plural = word.endswith("s") and not word.endswith(("ss", "us", "is"))
    return word if word.isalpha() and len(word) > 2 and not plural and word != "row" else "block"


def _noun(labels: pd.Index) -> str:
    """The word before labels that say nothing alone, as in 'age 8' and 'group A'; or none."""
    texts, name = [str(label) for label in labels], variable(labels.name)
    mute = r"(?i)[-+<>]?\.?\d.*|.?\d*|[IVX]+|true|false|yes|no"
    if not all(re.fullmatch(mute, text) for text in texts):
        return ""
    return name if len(name) <= 20 and name[0] != "“" else "level"


def label_text(label: Any) -> str:
    return f"{label:.12g}".replace("inf", "∞") if isinstance(label, float) else str(label)


def level_names(labels: pd.Index, bare: bool = False) -> list[str]:
    """Each level's name in a sentence. A ``bare`` one is for where its factor has been named."""
    if isinstance(labels, pd.MultiIndex):
        parts = []
        for i in range(labels.nlevels):
            codes, levels = pd.factorize(labels.get_level_values(i))
            names = level_names(levels.rename(labels.names[i]))
            parts.append([names[code] for code in codes])
        links = ["", *(" at " if part[0][-1].isdigit() else " with " for part in parts[1:])]
        return ["".join(map(str.__add__, links, names)) for names in zip(*parts, strict=True)]
    noun = "" if bare else _noun(labels)
    texts = [_quoted(label_text(label)) for label in labels]
    if len(noun) == 1 or noun and {*map(str.lower, texts)} <= {"true", "false", "yes", "no"}:
        noun += " ="
    return [f"{noun} {text}".lstrip() for text in texts]


def joined(items: Sequence[str], most: int = 8, separator: str = ", ", word: str = "and") -> str:
    """'a, b and c'. Of a long list, the first few and the number of the others."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} others"]
    if len(items) < 2:
        return "".join(items)
    last = f" {word} " if separator == ", " else f"{separator}{word} "
    return separator.join(items[:-1]) + last + items[-1]


def joined_levels(names: Sequence[str], most: int = 8, word: str = "and") -> str:
    """The same for `level_names`, with 'ages 8 and 10' for 'age 8 and age 10'."""
    noun = names[0].partition(" ")[0]
    shared = all(name.startswith(f"{noun} ") and name.count(" ") == 1 for name in names)
    if len(names) < 2 or not shared or names[0][0] == "“":
        return joined(names, most, word=word)
    plural = "s" if word == "and" and noun.lower() in _COUNTABLE else ""
    if not plural and len(names) == 2:
        return joined(names, most, word=word)
    return f"{noun}{plural} {joined([name.partition(' ')[2] for name in names], most, word=word)}"
