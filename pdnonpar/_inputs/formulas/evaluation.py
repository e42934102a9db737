"""Evaluate one term of a formula as a patsy expression, on the rows that are analysed."""

import ast
import keyword
import re
import sys
from collections.abc import Callable, Hashable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, FormulaError, caller_depth
from pdnonpar._inputs.blanks import BLANK_VALUES
from pdnonpar._inputs.checks.misread_files import unknown_column
from pdnonpar._inputs.columns.column import Column, ordered_labels, shape_of, unwrapped
from pdnonpar._inputs.columns.frequencies import MAX_EXPANDED, repeated
from pdnonpar._inputs.source import Source
from pdnonpar._notes import remark, warning

from .arithmetic import Arithmetic, widened, with_safe_operators
from .parsing import check_operators


@dataclass(frozen=True, eq=False)
class Value:
    """What a term gives: a Series, or a frame of several columns. The rest is as in `Column`."""

    text: str
    values: Any
    categorical: bool = False  # it stands in C()
    levels: tuple[Any, ...] | None = None
    operands: tuple[pd.Series, ...] = ()
    stepped: bool = False
    label: Hashable = None
    display: str = ""

    def column(self) -> Column:
        if isinstance(self.values, pd.DataFrame):
            raise FormulaError(
                f"The term {self.text!r} must give one value for each of the {len(self.values)} "
                f"rows, but its shape is {self.values.shape}."
            )
        values = unwrapped(self.values)
        return Column(
            self.text,
            values,
            self.levels,
            self.operands,
            self.stepped,
            self.label,
            display=self.display,
        )


@dataclass(frozen=True)
class _Categories:
    """What ``C()`` returns."""

    values: Any
    contrast: Any = None
    levels: tuple[Any, ...] | None = None


@dataclass
class _Unwrapped(ast.NodeTransformer):
    """A parsed term without C(), Q() and I(), and with each column under its own label."""

    labels: dict[str, Hashable]

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(str(self.labels.get(node.id, node.id.removeprefix("_call_"))))

    def visit_Call(self, node: ast.Call) -> Any:
        if not (node.args and getattr(node.func, "id", "").startswith("_call_")):
            return self.generic_visit(node)
        inner = node.args[0]
        return ast.Name(str(inner.value)) if isinstance(inner, ast.Constant) else self.visit(inner)


def evaluate(source: Source, text: str, role: str) -> Value:
    """The caller's variables can be used too, after the frame's columns and index levels."""
    import patsy

    tree, labels = _parsed(source, text)
    display = ast.unparse(_Unwrapped(labels).visit(deepcopy(tree)))
    columns = {name: widened(source.whole_column(label).values) for name, label in labels.items()}
    arithmetic, caller = Arithmetic(), sys._getframe(caller_depth())

    def on_rows(rows: Array | None) -> Value:
        def taken(values: Any) -> Any:
            return values if rows is None else values.take(rows)

        ours = {
            "_call_C": _categories,
            "_call_Q": lambda label: taken(widened(source.whole_column(label).values)),
            "_call_I": lambda values: values,
            "_call_arithmetic": arithmetic,
        }
        scopes = [ours, caller.f_locals, caller.f_globals, {"np": np, "pd": pd}]
        data = {name: taken(values) for name, values in columns.items()}
        factor, state = patsy.EvalFactor(with_safe_operators(tree)), dict[str, Any]()
        try:
            for number in range(
                factor.memorize_passes_needed(state, patsy.EvalEnvironment(scopes))
            ):
                factor.memorize_chunk(state, number, _complete(data))
                factor.memorize_finish(state, number)
            arithmetic.gaps.clear()
            found = factor.eval(state, data)
        except Exception as error:  # the expression is the user's code
            cause = error.__cause__ or error if isinstance(error, patsy.PatsyError) else error
            if not isinstance(cause, NameError):  # else it may be a mistyped name
                check_operators(text, tree.body, role, columns)
            raise _failure(source, text, cause) from None
        check_operators(text, tree.body, role, columns)
        value = _as_value(source, text, found, taken(source.frame.index))
        return replace(value, values=arithmetic.with_gaps(value.values))

    calls = any(isinstance(node, ast.Call) for node in ast.walk(tree))
    value = _on_analysed_rows(source, text, on_rows, calls)
    operands = [x if source.rows is None else x.take(source.rows) for x in _operands(tree, columns)]
    label = _sole_column(tree.body, labels)
    if role == "response" and label is None and source.options.missing in BLANK_VALUES:
        _check_blanks(source, value, list(labels.values()))
    return replace(
        value, operands=tuple(operands), stepped=arithmetic.stepped, label=label, display=display
    )


def _check_blanks(source: Source, value: Value, labels: list[Hashable]) -> None:
    """A column's lowest blanks are a term's lowest only if the term rises with that column."""
    missing, values = source.options.missing, value.column().values
    if not (gaps := values.isna().to_numpy()).any():
        return
    if len(labels) == 1 and (given := source.column(labels[0]).values).isna().eq(gaps).all():
        order = given[~gaps].argsort(kind="stable").to_numpy()
        if values[~gaps].iloc[order].is_monotonic_increasing:
            return
    raise DesignError(
        f"missing={missing!r} cannot place the blanks of {value.text!r}: a blank in a column need "
        f"not make this term {missing}. If it does, work the term out as a column of the frame "
        "first. For pairs, melt the two columns and write 'y ~ time | pair'."
    )


def _on_analysed_rows(
    source: Source, text: str, on_rows: Callable[[Array | None], Value], calls: bool
) -> Value:
    """A median, a mean or a spline's knots must come from the subset, with its counts."""
    rows, counts = source.rows, source.counts

    def counted(counts: Array) -> Value:
        assert rows is not None
        value = on_rows(repeated(rows, counts))
        return replace(value, values=value.values.take((np.cumsum(counts) - 1).astype(np.intp)))

    if rows is None:
        return on_rows(None)
    value = None
    if calls:
        with suppress(FormulaError, DesignError):  # as when it uses an array from outside the frame
            fits = counts is not None and counts.sum() <= MAX_EXPANDED
            value = counted(counts) if counts is not None and fits else on_rows(rows)
    if value is None:
        value = on_rows(None)
        if calls:
            outside = f"{text!r} could only be worked out on all rows, each taken once."
            source.notes.append(remark("term", outside))
        return replace(value, values=value.values.take(rows))
    if counts is not None and not fits:
        place, n = np.arange(len(rows)), len(rows)
        trials = (
            np.ceil(counts * 1e5 / counts.sum()),
            1 + n * (place == 0),
            1 + n * (place == n - 1),
        )
        if not all(counted(trial).values.equals(value.values) for trial in trials):
            raise DesignError(
                f"The term {text!r} depends on how often each row occurs, and the counts are too "
                f"large to repeat the rows (over {MAX_EXPANDED:,}). Work the term out as a column "
                "of the frame first."
            )
    return value


def _as_value(source: Source, text: str, found: Any, index: pd.Index) -> Value:
    if isinstance(found, _Categories):
        if found.contrast is not None and "Sum" not in repr(found.contrast):
            unused = (
                f"The contrast in {text!r} has no effect on a rank analysis. To compare with a "
                "reference level use res.pairwise(control=...), and for trends res.components()."
            )
            source.notes.append(warning("term", unused))
        return Value(text, source.aligned(text, found.values, index), True, found.levels)
    shape = shape_of(found) or ()
    if len(shape) == 2 and shape[0] == len(index) and shape[1]:
        return Value(text, pd.DataFrame(found).set_axis(index))
    return Value(text, source.aligned(text, found, index))


def _parsed(source: Source, text: str) -> tuple[ast.Expression, dict[str, Hashable]]:
    """The term as Python, and the column that each of its identifiers stands for."""
    labels: dict[str, Hashable] = {}

    def identifier(match: re.Match[str]) -> str:
        word = match[0]
        if word == "#":
            raise FormulaError(
                f"{unknown_column(source.frame, text)} As an expression, the term would end at "
                "'#'. Put a name with symbols in backticks, and comments outside the formula."
            )
        if word[0] != "`" and not (keyword.iskeyword(word) and word in source):
            return word
        labels[f"_column_{len(labels)}"] = word.strip("`")
        return f"_column_{len(labels) - 1}"

    code = re.sub(r"""`[^`]*`|"[^"]*"|'[^']*'|\w+|#""", identifier, text)
    try:
        tree = ast.parse(code, mode="eval")
    except (SyntaxError, ValueError):
        if re.search(r"[(\[`]", text):
            raise FormulaError(
                f"The term {text!r} is neither a column nor a valid expression. Inside an "
                "expression, put a name with spaces or symbols in backticks."
            ) from None
        raise unknown_column(source.frame, text) from None
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node in called and node.id in ("C", "Q", "I"):
            node.id = f"_call_{node.id}"
        elif isinstance(node, ast.Name) and node not in called and node.id in source:
            labels[node.id] = node.id
    return tree, labels


def _failure(source: Source, text: str, error: BaseException) -> ValueError:
    if isinstance(error, FormulaError | DesignError):
        return error
    if isinstance(error, NameError) and error.name:
        return unknown_column(source.frame, error.name if "(" in text else text)
    return FormulaError(
        f"The term {text!r} could not be evaluated: {type(error).__name__}: {error}. "
        "Check the expression, and the types of the columns in it."
    )


def _complete(data: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """The rows without gaps, from which center() and bs() learn: one NaN would spoil them all."""
    whole = np.logical_and.reduce([values.notna().to_numpy() for values in data.values()])
    return data if whole.all() else {name: values[whole] for name, values in data.items()}


def _categories(data: Any, contrast: Any = None, levels: Any = None) -> _Categories:
    if (
        isinstance(contrast, list | tuple | set)
        and levels is None
        and len(shape_of(contrast) or ()) < 2
    ):
        raise FormulaError("Name the argument: C(x, levels=[...]).")
    return _Categories(data, contrast, None if levels is None else ordered_labels("levels", levels))


def _sole_column(node: ast.expr, labels: dict[str, Hashable]) -> Hashable:
    """The column that a term such as C(x) or Q("x") leaves as it is, or None."""
    while isinstance(node, ast.Call) and node.args and ast.unparse(node.func).startswith("_call_"):
        node = node.args[0]
    if isinstance(node, ast.Constant):
        return node.value
    return labels.get(node.id) if isinstance(node, ast.Name) else None


def _operands(tree: ast.Expression, data: dict[str, Any]) -> tuple[pd.Series, ...]:
    """The columns of a plain sum or difference."""
    parts = list(ast.walk(tree.body))
    plain = ast.BinOp | ast.UnaryOp | ast.Add | ast.Sub | ast.USub | ast.Constant | ast.Load
    names = [part.id for part in parts if isinstance(part, ast.Name) and part.id != "_call_I"]
    if all(isinstance(part, plain | ast.Name | ast.Call) for part in parts) and all(
        isinstance(data.get(name), pd.Series) and data[name].dtype.kind in "fiu" for name in names
    ):
        return tuple(data[name] for name in names)
    return ()
