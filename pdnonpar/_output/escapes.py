"""Text in each format: users' labels stay plain, and what `symbol` marks is mathematics."""

from __future__ import annotations

import html
import re
from collections.abc import Callable
from functools import partial

from pdnonpar._errors import check_choice

NO_MATH = "tex2jax_ignore mathjax_ignore"  # HTML classes, or a notebook would typeset $x$
_MARK = "\ue000"  # a private-use character, set on each side of a symbol
_SYMBOLS = {
    "chi2": ("χ²", r"\chi^2"),
    "epsilon2": ("ε²", r"\varepsilon^2"),
    "eta2": ("η²", r"\eta^2"),
    "W+": ("W+", "W^+"),
}
# Only these are symbols, so that a label which happens to hold the mark stays text.
_MARKED = re.compile(rf"{_MARK}(chi2|epsilon2|eta2|W\+|digit|[A-Za-z<>-]){_MARK}")
_DIGIT_SPACES = {"text": " ", "html": "&#8199;", "latex": r"\phantom{0}"}
_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    "“": "``",
    "”": "''",
    "—": r"\textemdash{}",
    "×": r"$\times$",
}
# pdfLaTeX reads accented Latin letters, but not these.
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_SIGNS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega Omega leq geq neq approx infty prime"
_NAMES = zip(
    "αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ\u2126≤≥≠≈∞′", f"{_GREEK} {_SIGNS}".split(), strict=True
)
_LATEX |= {char: "o" if name == "o" else f"$\\{name}$" for char, name in _NAMES} | {"\u2212": "$-$"}
for _sign, _digits in ("^", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"), ("_", "₀₁₂₃₄₅₆₇₈₉₊₋"):
    _LATEX |= {a: f"${_sign}{b}$" for a, b in zip(_digits, "0123456789+-", strict=True)}


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_|#$~&]|<(?! )|(?<=\])[(\[]", r"\\\g<0>", text)


def symbol(name: str) -> str:
    return f"{_MARK}{name}{_MARK}"


def _html_text(text: str) -> str:
    """Escaped, and readable whatever encoding a browser guesses for the file."""
    return html.escape(text).encode("ascii", "xmlcharrefreplace").decode()


def typeset(text: str, format: str = "text") -> str:
    """As 'markdown', 'latex' or 'html'; otherwise as plain text."""
    pieces = _MARKED.split(re.sub(r"[\x00-\x1f\x7f]", " ", text))
    escape = {"markdown": _markdown_text, "latex": _latex_text, "html": _html_text}.get(format, str)
    # Text and the names of symbols alternate.
    pieces[::2] = map(escape, pieces[::2])
    pieces[1::2] = (_typeset_symbol(name, format) for name in pieces[1::2])
    return "".join(pieces)


def _typeset_symbol(name: str, format: str) -> str:
    """Latin letters are in italics, a minus is no hyphen, and 'digit' is a space as wide."""
    if name == "digit":
        return _DIGIT_SPACES.get(format, "")
    plain, tex = _SYMBOLS.get(name, (name, name))
    if format not in ("markdown", "html"):
        return f"${tex}$" if format == "latex" else plain
    if plain[:1].isascii() and plain[:1].isalpha():
        return f"*{plain}*" if format == "markdown" else f"<i>{plain}</i>"
    return (_html_text if format == "html" else str)(plain.replace("-", "\u2212"))


def html_paragraph(text: str, size: str = "inherit") -> str:
    return f'<p class="{NO_MATH}" style="font-size: {size}">{typeset(text, "html")}</p>'


class Text(str):
    """A string, which a notebook shows as the paragraph or the table that it holds."""

    _render: Callable[[str], str]

    @classmethod
    def of(cls, render: Callable[[str], str], format: str) -> Text:
        """``render`` gives the text in any format."""
        text = cls(render(format))
        text._render = render
        return text

    def _repr_html_(self) -> str:
        return self._render("html")


def _paragraph(text: str, format: str) -> str:
    return html_paragraph(text) if format == "html" else typeset(text, format)


def paragraph(text: str, format: str) -> Text:
    check_choice("format", format, ("text", "markdown", "latex"))
    return Text.of(partial(_paragraph, text), format)
