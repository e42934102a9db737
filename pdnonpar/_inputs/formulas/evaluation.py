"""Evaluate one term of a formula as a patsy expression, on the rows that are analysed.

The term is parsed as Python and rewritten first. A name in backticks becomes ``_column_0``. C, Q
and I become ``_call_C`` and so on, so that columns may have those names too. Operators become
calls to `Arithmetic`.
"""

import ast
import keyword
import re
import sys
from collections.abc import Callable, Hashable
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

# A call has its function's name as a part, by which `_operands` rules out all but I().
_PARTS_OF_A_SUM = (
    ast.BinOp
    | ast.UnaryOp
    | ast.Add
    | ast.Sub
    | ast.USub
    | ast.Constant
    | ast.Load
    | ast.Name
    | ast.Call
)
_TRIAL_ROWS = 1e5  # counts that are too large to repeat are scaled down to this total


@dataclass
class _Categories:
    """Stands in for patsy's ``C()``, and has its arguments."""

    data: Any
    contrast: Any = None
    levels: Any = None

    def __post_init__(self) -> None:
        if self.levels is not None:
            self.levels = ordered_labels("levels", self.levels)
        # A contrast given as numbers is a matrix, so a flat list was meant as the levels.
        elif (
            isinstance(self.contrast, list | tuple | set) and len(shape_of(self.contrast) or ()) < 2
        ):
            raise FormulaError("Name the argument: C(x, levels=[...]).")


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


def evaluate(source: Source, text: str, role: str, allow_frame: bool = False) -> Column:
    """The caller's variables can be used too, after the frame's columns and index levels.

    With ``allow_frame`` the values may be a frame of several columns, as those of a spline are.
    """
    import patsy

    tree, labels = _parsed(source, text)
    display = ast.unparse(_Unwrapped(labels).visit(deepcopy(tree)))
    columns = {name: widened(source.whole_column(label).values) for name, label in labels.items()}
    arithmetic, caller = Arithmetic(), sys._getframe(caller_depth())

    def on_rows(rows: Array | None) -> Column:
        def taken(values: Any) -> Any:
            return values if rows is None else values.take(rows)

        ours = {
            "_call_C": _Categories,
            "_call_Q": lambda label: taken(widened(source.whole_column(label).values)),
            "_call_I": lambda values: values,
            "_call_arithmetic": arithmetic,
        }
        scopes = [ours, caller.f_locals, caller.f_globals, {"np": np, "pd": pd}]
        data = {name: taken(values) for name, values in columns.items()}
        factor = patsy.EvalFactor(with_safe_operators(tree))
        state: dict[str, Any] = {}
        try:
            # Transforms such as center() and bs() first learn from the data, in these passes.
            n_passes = factor.memorize_passes_needed(state, patsy.EvalEnvironment(scopes))
            for number in range(n_passes):
                factor.memorize_chunk(state, number, _complete(data))
                factor.memorize_finish(state, number)
            arithmetic.gaps.clear()
            found = factor.eval(state, data)
        except Exception as error:  # the expression is the user's code
            cause = (error.__cause__ or error) if isinstance(error, patsy.PatsyError) else error
            if not isinstance(cause, NameError):  # else it may be a mistyped name
                check_operators(text, tree.body, role, columns)
            raise _failure(source, text, cause) from None
        check_operators(text, tree.body, role, columns)
        column = _as_column(source, text, found, taken(source.frame.index))
        return replace(
            column,
            values=arithmetic.with_gaps(column.values),
            operands=_operands(tree, data),
            stepped=arithmetic.stepped,
            label=_sole_column(tree.body, labels),
            display=display,
        )

    has_calls = any(isinstance(node, ast.Call) for node in ast.walk(tree))
    column = _on_analysed_rows(source, text, on_rows, has_calls)
    if isinstance(column.values, pd.DataFrame):
        if allow_frame:
            return column
        raise FormulaError(
            f"The term {text!r} must give one value for each of the {len(column.values)} rows, "
            f"but its shape is {column.values.shape}."
        )
    column = replace(column, values=unwrapped(column.values))
    if role == "response" and column.label is None and source.options.missing in BLANK_VALUES:
        _check_blanks(source, column, list(labels.values()))
    return column


def _check_blanks(source: Source, term: Column, labels: list[Hashable]) -> None:
    """A column's lowest blanks are a term's lowest only if the term rises with that column."""
    missing, gaps = source.options.missing, term.values.isna().to_numpy()
    if not gaps.any():
        return
    if len(labels) == 1:
        given = source.column(labels[0]).values
        if given.isna().eq(gaps).all():
            order = given[~gaps].argsort(kind="stable").to_numpy()
            if term.values[~gaps].iloc[order].is_monotonic_increasing:
                return
    raise DesignError(
        f"missing={missing!r} cannot place the blanks of {term.name!r}: a blank in a column need "
        f"not make this term {missing}. If it does, work the term out as a column of the frame "
        "first. For pairs, melt the two columns and write 'y ~ time | pair'."
    )


def _on_analysed_rows(
    source: Source, text: str, on_rows: Callable[[Array | None], Column], has_calls: bool
) -> Column:
    """A median, a mean or a spline's knots must come from the subset, with its counts.

    Only a call can look at other rows than its own, so a term without one is worked out on all.
    """
    rows, counts = source.rows, source.counts
    if rows is None or not has_calls:
        return on_rows(None).take(rows)

    def with_counts(counts: Array) -> Column:
        last_copies = (np.cumsum(counts) - 1).astype(np.intp)
        return on_rows(repeated(rows, counts)).take(last_copies)

    try:
        if counts is not None and counts.sum() <= MAX_EXPANDED:
            return with_counts(counts)
        column = on_rows(rows)
    except (FormulaError, DesignError):  # as when it uses an array from outside the frame
        outside = f"{text!r} could only be worked out on all rows, each taken once."
        source.notes.append(remark("term", outside))
        return on_rows(None).take(rows)
    if counts is not None:
        # The rows are too many to repeat. That does no harm if other counts give the same values:
        # the real ones scaled down, and ones by which the first or last row outweighs the rest.
        heavy_first = np.ones(len(rows))
        heavy_first[0] += len(rows)
        trials = np.ceil(counts * _TRIAL_ROWS / counts.sum()), heavy_first, heavy_first[::-1]
        if not all(with_counts(trial).values.equals(column.values) for trial in trials):
            raise DesignError(
                f"The term {text!r} depends on how often each row occurs, and the counts are too "
                f"large to repeat the rows (over {MAX_EXPANDED:,}). Work the term out as a column "
                "of the frame first."
            )
    return column


def _as_column(source: Source, text: str, found: Any, index: pd.Index) -> Column:
    """From whatever the expression returned."""
    if isinstance(found, _Categories):
        if found.contrast is not None and "Sum" not in repr(found.contrast):
            unused = (
                f"The contrast in {text!r} has no effect on a rank analysis. To compare with a "
                "reference level use res.pairwise(control=...), and for trends res.components()."
            )
            source.notes.append(warning("term", unused))
        values = source.aligned(text, found.data, index)
        return Column(text, values, found.levels, categorical=True)
    shape = shape_of(found) or ()
    if len(shape) == 2 and shape[0] == len(index) and shape[1]:
        return Column(text, pd.DataFrame(found).set_axis(index))
    return Column(text, source.aligned(text, found, index))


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
        stand_in = f"_column_{len(labels)}"
        labels[stand_in] = word.strip("`")
        return stand_in

    # Strings are matched too, so that the words in them are passed over.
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
        if not isinstance(node, ast.Name):
            continue
        if node in called and node.id in ("C", "Q", "I"):
            node.id = f"_call_{node.id}"
        elif node not in called and node.id in source:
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


def _sole_column(node: ast.expr, labels: dict[str, Hashable]) -> Hashable:
    """The column that a term such as C(x) or Q("x") leaves as it is, or None."""
    while isinstance(node, ast.Call) and node.args and ast.unparse(node.func).startswith("_call_"):
        node = node.args[0]
    if isinstance(node, ast.Constant):
        return node.value
    return labels.get(node.id) if isinstance(node, ast.Name) else None


def _operands(tree: ast.Expression, data: dict[str, Any]) -> tuple[pd.Series, ...]:
    """The columns of a plain sum or difference."""
    operands = []
    for node in ast.walk(tree.body):
        if not isinstance(node, _PARTS_OF_A_SUM):
            return ()
        if isinstance(node, ast.Name) and node.id != "_call_I":
            if node.id not in data or data[node.id].dtype.kind not in "fiu":
                return ()
            operands.append(data[node.id])
    return tuple(operands)
