"""Wrap, shrink and, as a last resort, shorten text to fit its room. Sizes are in points."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

LEADING = 1.25
SMALLEST = 5
READABLE = 7  # smaller type is for when no other arrangement fits


class Fitted(NamedTuple):
    texts: list[str]
    size: float


@lru_cache(maxsize=4096)
def _ems(line: str, path: str) -> float:
    """With a little to spare, since small type is set wider on a coarse grid."""
    from matplotlib.font_manager import get_font

    if len(line) != 1:
        return sum(_ems(char, path) for char in line)
    font = get_font(path)
    font.set_size(100, 72)
    known = font.get_char_index(ord(line))
    return 1.06 * (font.load_char(ord(line)).linearHoriAdvance / 65536 / 100 if known else 1)


def _font() -> str:
    from matplotlib.font_manager import FontProperties, findfont

    return findfont(FontProperties())


def width(text: str, size: float) -> float:
    return size * max(_ems(line, _font()) for line in text.split("\n"))


def wrap(text: str, size: float, room: float) -> str:
    """Break lines after spaces, hyphens and underscores, but keep 'a = 1' and 'p ≤ .05' whole."""
    lines, font = [], _font()
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.findall(r"[_-]*(?: [=≤>] |[^\s_/-])*[\s_/-]*", " ".join(paragraph.split())):
            if lines[-1] and size * _ems((lines[-1] + word).rstrip(), font) > room:
                lines.append("")
            lines[-1] += word
    return "\n".join(line.rstrip() for line in lines if line)


def sizes(largest: float, smallest: float = SMALLEST) -> list[float]:
    """The wanted size, then the whole sizes below it."""
    return [largest, *range(math.ceil(largest) - 1, math.ceil(smallest) - 1, -1)]


def fit_whole(
    labels: Sequence[str], along: float, across: float, largest: float, smallest: float = SMALLEST
) -> Fitted | None:
    """Each label in a box, ``along`` its lines by ``across`` them, if that can be done.

    With no room ``across``, each is one line.
    """
    for size in sizes(largest, smallest):
        lines, texts = across // (LEADING * size), []
        if not across or size <= SMALLEST:
            lines = max(lines, 1)
        for label in labels:
            text = wrap(label, size, along)
            if text.count("\n") >= lines or width(text, size) > along:
                break
            texts.append(text)
        else:
            return Fitted(texts, size)
    return None


def fit_headings(labels: Sequence[str], along: float, across: float, largest: float) -> Fitted:
    """On one line if they fit there, and otherwise broken first where they hold a line break."""
    unbroken = [label.replace("\n", " ") for label in labels]
    one_line = fit_whole(unbroken, along, 0, largest, largest)
    # At the smallest size a heading takes all the lines that it needs.
    whole = one_line or fit_whole(labels, along, across, largest, 6)
    return whole or fit_labels(labels, along, 3 * across, min(largest, 6), 6)


def fit_labels(
    labels: Sequence[str], along: float, across: float, largest: float, smallest: float = SMALLEST
) -> Fitted:
    """Labels that do not fit lose their middles: similar names tend to differ at their ends."""
    if found := fit_whole(labels, along, across, largest, smallest):
        return found
    size = min(largest, max(smallest, min(6, across // LEADING)))
    texts = []
    for label in labels:
        # No more characters fit than the box has room for, and the narrowest takes 0.4 square ems.
        shown, keep = label, min(len(label), int(2.5 * along * max(across, size) / size**2))
        while keep > 2 and not fit_whole([shown], along, across, size, size):
            keep = int(0.9 * keep)
            shown = f"{label[: keep // 2].rstrip()}…{label[keep // 2 - keep :].lstrip()}"
        texts.append(wrap(shown, size, along))
    return Fitted(texts, size)
