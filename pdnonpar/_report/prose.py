"""Sentences in APA style, as plain text, Markdown or LaTeX.

A sentence is built as a string in which `symbol` has marked the mathematics.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._errors import Caution, check_choice, counted
from .._inputs.observations import Observations
from .._nulls.law import PValue, within
from .escapes import latex_text, markdown_text, one_line
from .formats import compact, is_bound

_MARK = "\ue000"
_SYMBOLS = {
    "chi2": ("χ²", r"\chi^2"),
    "epsilon2": ("ε²", r"\varepsilon^2"),
    "eta2": ("η²", r"\eta^2"),
    "alpha": ("α", r"\alpha"),
    "W+": ("W+", "W^+"),
    "-": ("-", "-"),
    "<": ("<", "<"),
    ">": (">", ">"),
}


def symbol(name: str) -> str:
    return f"{_MARK}{name}{_MARK}"


def render(sentences: Iterable[str], format: str) -> str:
    check_choice("format", format, ("text", "markdown", "latex"))
    pieces = one_line(" ".join(filter(None, sentences))).split(_MARK)
    escape = {"markdown": markdown_text, "latex": latex_text}.get(format, one_line)
    for i, piece in enumerate(pieces):
        text, tex = _SYMBOLS.get(piece, (piece, piece))
        italic = format == "markdown" and text[:1].isascii() and text[:1].isalpha()
        marked = f"${tex}$" if format == "latex" else f"*{text}*" if italic else text
        pieces[i] = marked if i % 2 else escape(piece)
    return "".join(pieces)


def figure(value: float, bounded: bool = False) -> str:
    """Two decimals, or two digits of a small number. APA drops the zero of what cannot exceed 1."""
    size = abs(value)
    places = (
        2
        if size >= 0.1 or size < 1e-12
        else min(1 - int(np.floor(np.log10(size))), 3 if bounded else 12)
    )
    text = "infinity" if np.isinf(size) else f"{size:.{places}f}"
    negative = value < 0 and text.strip("0.")
    return symbol("-") * bool(negative) + (text.removeprefix("0") if bounded else text)


def statistic_text(name: str, value: float, *df: float) -> str:
    degrees = f"({', '.join(f'{round(float(d), 2):.15g}' for d in df)})" if df else ""
    counts = name in ("W+", "U", "S", "R")
    return f"{symbol(name)}{degrees} = {compact(value) if counts else figure(np.round(value, 2))}"


def p_text(value: float, se: float | None = None, alpha: float = 0.05) -> str:
    """Three decimals, or as many as keep it on its side of alpha."""
    bound = bool(se) and is_bound(value, se or 0.0)
    if value < 0.001 or bound:
        above = f"{max(np.ceil(value * 1000 - 1e-9), 1) / 1000:.3f}"
        return f"{symbol('p')} {symbol('<')} {above[1:]}"
    if value > 0.999:
        return f"{symbol('p')} {symbol('>')} .999"
    places = next(
        (n for n in range(3, 8) if np.sign(round(value, n) - alpha) == np.sign(value - alpha)), 3
    )
    return f"{symbol('p')} = {f'{value:.{places}f}'[1:]}"


def method_text(method: str, n_resamples: int = 0) -> str:
    return f"permutation, {n_resamples:,} resamples" if method == "permutation" else method


def tested(pvalue: PValue, alpha: float, one_sided: bool = False) -> str:
    how = method_text(pvalue.method, pvalue.n_resamples) + ", one-sided" * one_sided
    return f"{p_text(pvalue.value, pvalue.se, alpha)} ({how})"


def interval_text(ends: Sequence[float], alpha: float, bounded: bool = False) -> str:
    return f"{100 * (1 - alpha):.6g}% CI [{figure(ends[0], bounded)}, {figure(ends[1], bounded)}]"


def evidence(pvalue: float, alpha: float) -> str:
    return "evidence" if within(pvalue, alpha) else "no evidence"


def joined(items: Sequence[str], most: int = 8, separator: str = ", ") -> str:
    items = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
    last = " and " if len(items) == 2 and separator == ", " else f"{separator}and "
    return separator.join(items[:-1]) + last * (len(items) > 1) + items[-1]


def sample_text(data: Observations) -> str:
    n = f"{symbol('N')} = {data.layout.nobs:,}"
    return (
        n
        if data.blocks is None
        else f"{n} in {counted(data.layout.n_blocks, data.block_noun)} of {data.blocks.name}"
    )


def dropped_text(n_missing: int, n_dropped: int, missing: str) -> list[str]:
    if not n_dropped:
        return []
    where = "incomplete blocks" if missing == "drop_blocks" else "blocks of one observation"
    reasons = [f"{n_missing:,} with a missing value"] * bool(n_missing)
    reasons += [f"{n_dropped - n_missing:,} in {where}"] * (n_dropped > n_missing)
    verb = "was" if n_dropped == 1 else "were"
    return [f"{counted(n_dropped, 'observation')} {verb} dropped: {joined(reasons)}."]


def handling(data: Observations) -> list[str]:
    """What was done to the data before they were analysed."""
    sentences = []
    if data.options.aggregate:
        sentences.append(f"Repeats within a cell were reduced to their {data.options.aggregate}.")
    elif not data.options.freq_weights and any(isinstance(note, Caution) for note in data.notes):
        sentences.append("Repeats within a cell were taken as independent observations.")
    sentences += dropped_text(data.n_missing, data.n_dropped, data.options.missing)
    if not data.options.ascending:
        first = "" if data.options.ranking in ("normal", "none") else ": rank 1 is the largest"
        sentences.append(f"Signs and directions are those of {data.response.name} negated{first}.")
    return sentences


def powerless_text(least: float, alpha: float) -> str:
    powerless = not within(least, alpha)
    return (
        f"In this design no outcome could have been significant at {symbol('alpha')} = "
        f"{f'{alpha:g}'.removeprefix('0')}." * powerless
    )


def cautious_text(pvalue: float, ends: Sequence[float], alpha: float) -> str:
    """For the interval of an effect size that holds zero, although the test rejects."""
    text = "The effect size's interval is conservative, and reaches zero although the test rejects."
    return text * bool(within(pvalue, alpha) and ends[0] <= 0 <= ends[1])
