"""Turn one term of a formula, or one column label, into a column of values."""

from __future__ import annotations

import ast
import keyword
import re
import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core import Array
from .._errors import DesignError, FormulaError, caller_depth, show
from .diagnose import misread, unknown_column
from .formula import check_operators, find, split


@dataclass(frozen=True, eq=False)
class Column:
    """Values with the name to report them by.

    ``levels`` come from ``C(x, levels=...)``; ``operands`` are the columns of a plain sum or
    difference, which decide how far rounding may have moved it.
    """

    name: str
    values: pd.Series
    levels: Sequence[Any] | None = None
    operands: tuple[pd.Series, ...] = ()

    def take(self, rows: Array | None) -> Column:
        if rows is None:
            return self
        operands = tuple(operand.iloc[rows] for operand in self.operands)
        return replace(self, values=self.values.iloc[rows], operands=operands)


@dataclass(frozen=True)
class Categories:
    """What ``C()`` returns."""

    values: Any
    contrast: Any = None
    levels: Sequence[Any] | None = None


class Source:
    """The names that a formula can use: columns, index levels, and the caller's variables."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise DesignError(
                f"The data must be a pandas DataFrame, not {type(frame).__name__}. "
                "Wrap them in pd.DataFrame(...)."
            )
        if not len(frame):
            raise DesignError(
                "The frame has no rows. Check the filter or the file that it came from."
                + misread(frame)
            )
        self.frame = frame

    def __contains__(self, label: Any) -> bool:
        return label in self.frame.columns or (
            label is not None and label in self.frame.index.names
        )

    def column(self, label: Hashable) -> Column:
        """The column or index level with exactly this label."""
        frame = self.frame
        if not isinstance(label, Hashable):
            raise FormulaError(
                f"Expected a column label, got {type(label).__name__}. To pass the values "
                "themselves, use pnp.RankModel(endog, treatment, block)."
            )
        if label not in self:
            raise unknown_column(frame, label)
        if label not in frame.columns:
            values = frame.index.get_level_values(label)
            return Column(str(label), pd.Series(values, index=frame.index))
        values = frame[label]
        if isinstance(values, pd.DataFrame):
            raise FormulaError(
                f"The frame has {values.shape[1]} columns under the name {show(label)}. "
                "Rename them, or keep one."
            )
        return Column(str(label), values)

    def named(self, text: str) -> Column | None:
        """The column that a term names, bare or in backticks."""
        if text in self:
            return self.column(text)
        return self.column(text[1:-1]) if re.fullmatch("`[^`]*`", text) else None

    def crossed(self, text: str, role: str) -> list[Column]:
        """The columns of ``a:b``, for a part of a rank model that has one factor."""
        if text not in self and find(text, "+*"):
            raise FormulaError(
                f"A rank model has one {role} factor, but the formula gives {text!r}. A block "
                "goes after a bar: 'response ~ treatment | block'. For several factors use "
                f"df.blocks.np_anova(formula); to treat each combination of labels as one {role}, "
                "write a:b."
            )
        if text not in self and text in ("0", "1"):
            raise FormulaError(
                f"The formula has {text!r} where the {role} column belongs. For one sample use "
                "df.blocks.sign_test, signed_rank_test or runs_test."
            )
        return [self.term(part, role) for part in split(text, ":", self)]

    def term(self, text: str, role: str = "response") -> Column:
        if (column := self.named(text)) is not None:
            return column
        value, operands = self.evaluate(text, role)
        levels = None
        if isinstance(value, Categories):
            value, levels = value.values, value.levels
        return Column(text, self.series(text, value), levels, operands)

    def series(self, text: str, value: Any) -> pd.Series:
        index = self.frame.index
        if isinstance(value, pd.Series) and len(value) == len(index):
            if value.index.equals(index):
                return value
            if index.is_unique and value.index.is_unique and index.isin(value.index).all():
                return value.reindex(index)
            raise DesignError(
                f"The index of {text!r} differs from the frame's. Align the two, or use "
                ".to_numpy() to match them by position."
            )
        if np.shape(value) != (len(index),):
            if text.isidentifier() or text.isdigit():
                raise unknown_column(self.frame, text)
            raise FormulaError(
                f"The term {text!r} must give one value for each of the {len(index)} rows, but "
                f"its shape is {np.shape(value)}."
            )
        return pd.Series(value, index=index)

    def evaluate(self, text: str, role: str) -> tuple[Any, tuple[pd.Series, ...]]:
        """The value of a patsy expression, and its operands if it only adds and subtracts."""
        import patsy

        code, data = self._python(text)
        try:
            tree = ast.parse(code, mode="eval")
        except SyntaxError:
            if re.search(r"[(\[`]", text):
                raise FormulaError(
                    f"The term {text!r} is neither a column nor a valid expression. Inside an "
                    "expression, put a name with spaces or symbols in backticks."
                ) from None
            raise unknown_column(self.frame, text) from None
        helpers = {"C": _categories, "Q": lambda name: self.column(name).values, "I": lambda x: x}
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node in called and node.id in helpers:
                data[f"_call_{node.id}"], node.id = helpers[node.id], f"_call_{node.id}"
            elif isinstance(node, ast.Name) and node not in called and node.id in self:
                data[node.id] = self.column(node.id).values
        caller = sys._getframe(caller_depth())
        scope = patsy.EvalEnvironment([caller.f_locals, caller.f_globals, {"np": np, "pd": pd}])
        factor, state = patsy.EvalFactor(ast.unparse(tree)), {}  # type: ignore[var-annotated]
        try:
            for number in range(factor.memorize_passes_needed(state, scope)):
                factor.memorize_chunk(state, number, data)
                factor.memorize_finish(state, number)
            value = factor.eval(state, data)
        except patsy.PatsyError as error:
            if not isinstance(error.__cause__, NameError):  # else it may be a mistyped name
                check_operators(text, tree.body, role, data)
            raise self._failure(text, error.__cause__ or error) from None
        check_operators(text, tree.body, role, data)
        return value, _operands(tree.body, data)

    def _python(self, text: str) -> tuple[str, dict[str, Any]]:
        """Replace backticked names, and columns named like keywords, by identifiers."""
        data: dict[str, Any] = {}

        def rename(match: re.Match[str]) -> str:
            word = match[0]
            if word[0] != "`" and not (keyword.iskeyword(word) and word in self):
                return word
            data[f"_column_{len(data)}"] = self.column(word.strip("`")).values
            return f"_column_{len(data) - 1}"

        return re.sub(r"""`[^`]*`|"[^"]*"|'[^']*'|\w+""", rename, text), data

    def _failure(self, text: str, error: BaseException) -> FormulaError:
        if isinstance(error, FormulaError):
            return error
        if isinstance(error, NameError) and error.name:
            return unknown_column(self.frame, error.name if "(" in text else text)
        return FormulaError(
            f"The term {text!r} could not be evaluated: {type(error).__name__}: {error}. "
            "Check the expression, and the types of the columns in it."
        )

    def rows(self, subset: Any) -> Array | None:
        """The positions that ``frame.loc[subset]`` would select."""
        if subset is None:
            return None
        try:
            rows = pd.Series(np.arange(len(self.frame)), index=self.frame.index).loc[subset]
        except (KeyError, IndexError, TypeError, ValueError, pd.errors.IndexingError) as error:
            raise DesignError(
                "subset must be a boolean mask with one entry a row, or a list of index labels; "
                f"pandas says: {error}"
            ) from None
        if not np.size(rows):
            raise DesignError("subset selects no rows. Check its condition.")
        return np.atleast_1d(rows)


def _categories(data: Any, contrast: Any = None, levels: Any = None) -> Categories:
    if isinstance(contrast, list | tuple) and levels is None and np.ndim(contrast) == 1:
        raise FormulaError("Name the argument: C(x, levels=[...]).")
    return Categories(data, contrast, levels)


def _operands(node: ast.AST, data: dict[str, Any]) -> tuple[pd.Series, ...]:
    parts = list(ast.walk(node))
    plain = ast.BinOp | ast.UnaryOp | ast.Add | ast.Sub | ast.USub | ast.Constant | ast.Load
    names = [part.id for part in parts if isinstance(part, ast.Name) and part.id != "_call_I"]
    if all(isinstance(part, plain | ast.Name | ast.Call) for part in parts) and all(
        isinstance(data.get(name), pd.Series) and data[name].dtype.kind in "fiu" for name in names
    ):
        return tuple(data[name] for name in names)
    return ()
