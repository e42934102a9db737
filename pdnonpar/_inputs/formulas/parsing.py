"""Split ``response ~ treatment | block`` into its parts. Nothing is evaluated here."""

import ast
import json
import math
import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace

from pdnonpar._errors import FormulaError

_USAGE = 'Write "response ~ treatment | block", or "response ~ treatment" without blocks.'
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_FOREIGN_BLOCK = re.compile(r"(?:Error\(|\([^()|`]*\|+)([^|]+)\)")  # Error(block) or (1 | block)


@dataclass(frozen=True)
class Formula:
    response: str
    treatment: str
    block: str | None

    def call(self, method: str, options: str = "") -> str:
        """This formula in a call, for a message."""
        text = f"{self.response} ~ {self.treatment}"
        if self.block:
            text += f" | {self.block}"
        return f"df.blocks.{method}({json.dumps(text, ensure_ascii=False)}{options})"

    def crossed(self, columns: Container[str] = ()) -> "Formula":
        """With every interaction of the treatments' variables."""
        return replace(
            self, treatment=" * ".join(dict.fromkeys(variables(self.treatment, columns)))
        )

    def with_strata(self, columns: Container[str] = ()) -> "Formula":
        """With each term tested against its own variation from block to block.

        One pooled error is right for randomised plots only. This is right for subjects too.
        """
        if not self.block or n_terms(self.block, columns) > 1:
            return self
        terms = self.treatment if find(self.treatment, "/") else self.crossed(columns).treatment
        return replace(self, block=f"{self.block} / ({terms})")

    def calls_for_factors(self, columns: Container[str] = ()) -> str:
        """The calls that can test several factors, for a message."""
        anova = self.with_strata(columns).call("np_anova")
        if n_terms(self.block or "", columns) > 1 or find(self.treatment, "/"):
            return anova
        return f"{self.crossed(columns).call('factorial')} or {anova}"


def written(terms: Iterable[Iterable[str]]) -> str:
    """Terms, each given by its variables, as part of a formula."""
    return " + ".join(map(":".join, terms))


def _error(text: str, position: int, problem: str, way_out: str = _USAGE) -> FormulaError:
    line = text.replace("\n", " ")
    return FormulaError(f"{problem}\n    {line}\n    {' ' * position}^\n{way_out}")


def find(text: str, symbols: str) -> list[int]:
    """Where the symbols stand outside all brackets and quotes, which must be closed."""
    found = []
    opened: list[int] = []  # the positions of the open brackets, and last that of any open quote
    quote = ""
    for position, char in enumerate(text):
        if quote:
            if char == quote and text[position - 1] != "\\":
                quote = ""
                opened.pop()
        # Outside brackets an apostrophe is part of a name, as in judge's.
        elif char == "`" or (char in "'\"" and opened):
            quote = char
            opened.append(position)
        else:
            if char in symbols and not opened:
                found.append(position)
            if char in _CLOSING:
                opened.append(position)
            elif char in _CLOSING.values() and (not opened or _CLOSING[text[opened.pop()]] != char):
                raise _error(text, position, f"This {char!r} closes nothing.")
    if opened:
        raise _error(text, opened[-1], f"This {text[opened[-1]]!r} is never closed.")
    return found


def _cut(text: str, cuts: list[int]) -> list[str]:
    parts = []
    for start, stop in zip([-1, *cuts], [*cuts, len(text)], strict=True):
        part = text[start + 1 : stop].strip()
        if not part:
            where = max(start, 0) if stop == len(text) else stop
            side = "after" if stop == len(text) else "before"
            raise _error(text, where, f"A name is missing {side} {text[where : where + 1]!r}.")
        parts.append(part)
    return parts


def split(text: str, symbol: str, names: Container[str]) -> list[str]:
    """The operands of a symbol, unless the whole text is a name."""
    return [text] if text in names else _cut(text, find(text, symbol))


def operands(text: str, columns: Container[str]) -> tuple[str, list[str]]:
    """The operators that bind least, with '^' for '**', and what they join; none for a variable."""
    if text in columns:
        return "", []
    # Each operator becomes one character, in its own place. A bare hyphen may be in a name.
    marked = text.replace("**", "^ ").replace(" - ", " ~ ")
    for symbols in "+~", "*/", ":", "^":
        if cuts := find(marked, symbols):
            ends = zip([-1, *cuts], [*cuts, len(text)], strict=True)
            parts = [text[start + 1 : stop].strip(" *") for start, stop in ends]
            return "".join(marked[at] for at in cuts).replace("~", "-"), parts
    if find(text, "(") == [0] and text.endswith(")"):
        inner = text[1:-1].strip()
        found = operands(inner, columns)
        return found if found[1] else ("", [inner])
    return "", []


def variables(text: str, columns: Container[str]) -> list[str]:
    """The variables of some terms, as they are written."""
    if parts := operands(text, columns)[1]:
        return [name for part in parts for name in variables(part, columns)]
    return [text] if text and not text.isdigit() else []


def n_terms(text: str, columns: Container[str]) -> int:
    """At most how many terms the text expands to. Expanding it could take all memory."""
    operators, parts = operands(text, columns)
    counts = [n_terms(part, columns) for part in parts]
    if "*" in operators:
        return math.prod(count + 1 for count in counts) - 1
    if ":" in operators:
        return math.prod(counts)
    if "^" in operators and parts[1].isdigit():  # 64 orders are already past every limit
        return sum(math.comb(counts[0], k + 1) for k in range(min(int(parts[1]), counts[0], 64)))
    return sum(counts) or 1


def check_terms(text: str, columns: Container[str], limit: int) -> None:
    if n_terms(text, columns) > limit:
        raise FormulaError(
            f"{text!r} stands for too many terms: the limit is {limit:,}. Each factor after '*' "
            "doubles their number. Join factors by '+', and add only the interactions that matter."
        )


def _adds_columns(node: ast.expr, columns: Container[str]) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _adds_columns(node.left, columns) and _adds_columns(node.right, columns)
    return isinstance(node, ast.Name) and node.id in columns


def check_operators(text: str, tree: ast.expr, role: str, columns: Container[str]) -> None:
    """Refuse the notation of other formula languages, which Python would take for arithmetic."""
    outer = tree.op if isinstance(tree, ast.BinOp) else None
    with_number = {
        type(node.op)
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and ast.Constant in (type(node.left), type(node.right))
    }
    if isinstance(outer, ast.BitOr) or ast.BitOr in with_number:
        raise FormulaError(
            f"The term {text!r} has a '|' inside brackets. There are no random effects: write "
            "'response ~ treatment | block', without brackets. For a logical or, write I(a | b)."
        )
    if ast.BitXor in with_number:
        raise FormulaError(f"The term {text!r} has '^', which is no power in Python. Write '**'.")
    if role == "response" and outer and _adds_columns(tree, columns):
        raise FormulaError(
            f"The response {text!r} could mean several columns. To test each, use "
            f"df.blocks.fit_many; for their sum, write I({text})."
        )
    two_columns = isinstance(tree, ast.BinOp) and all(
        isinstance(side, ast.Name | ast.BinOp) for side in (tree.left, tree.right)
    )
    if role == "response" and two_columns and isinstance(outer, ast.BitAnd | ast.BitXor):
        raise FormulaError(
            f"The response {text!r} would be computed bit by bit. To test several columns, use "
            f"df.blocks.fit_many; for the logical operation, write I({text})."
        )
    joins = isinstance(outer, ast.Add | ast.Sub | ast.Mult | ast.Div | ast.Pow) or two_columns
    if role != "response" and joins and (role != "term" or two_columns):
        raise FormulaError(
            f"The {role} {text!r} would be computed as a number. To nest or cross labels write "
            f"a:b; for the arithmetic, write I({text})."
        )


def _check_text(formula: object) -> None:
    if not isinstance(formula, str):
        raise FormulaError(f"The formula must be a string, not {type(formula).__name__}. {_USAGE}")
    if not formula.strip():
        raise FormulaError(f"The formula is empty. {_USAGE}")


def parse(formula: str) -> Formula:
    _check_text(formula)
    tildes, bars = find(formula, "~"), find(formula, "|")
    if not tildes:
        raise _error(formula, len(formula), "The formula has no '~'.")
    if len(tildes) > 1:
        raise _error(formula, tildes[1], "The formula has a second '~'.")
    if bars and bars[0] < tildes[0]:
        raise _error(formula, bars[0], "The block comes last, after the treatment.")
    if len(bars) > 1:
        way_out = 'To cross two block columns, write "| first:second".'
        raise _error(formula, bars[1], "The formula has a second '|'.", way_out)
    response, treatment, *block = _cut(formula, tildes + bars)
    parts = Formula(response, treatment, block[0] if block else None)
    _check_notation(parts)
    return parts


def _check_notation(formula: Formula) -> None:
    """Translate the ways in which lme4 and R's aov name the blocks."""
    if "(" not in formula.treatment:
        return
    terms, blocks = [], [formula.block] if formula.block else []
    parts = _cut(formula.treatment, find(formula.treatment, "+"))
    for part in parts:
        if match := _FOREIGN_BLOCK.fullmatch(part):
            blocks.append(match[1].strip())
        else:
            terms.append(part)
    if len(terms) in (0, len(parts)):
        return
    ours = Formula(formula.response, " + ".join(terms), " + ".join(blocks))
    several = n_terms(ours.treatment, ()) > 1 or n_terms(ours.block or "", ()) > 1
    calls = ours.calls_for_factors() if several else ours.call("fit")
    raise FormulaError(
        f"There are no random effects or Error() terms, as in {formula.treatment!r}. A block "
        f"goes after a bar, without brackets: {calls}."
    )


def parse_layout(formula: str) -> Formula:
    """A formula whose response, if it has one, does not matter."""
    _check_text(formula)
    if find(formula, "~"):
        return parse("_" + formula if formula.lstrip().startswith("~") else formula)
    return parse(f"_ ~ {formula}")
