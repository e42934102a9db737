"""Arithmetic in a formula, done as on paper whatever the columns' types.

NumPy wraps integers around, adds booleans by logical or, takes inf - inf as missing, and answers
a comparison with a missing value by False.
"""

import ast
import copy
import operator
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._errors import FormulaError, listing
from pdnonpar._inputs.columns.column import is_ordinal, unwrapped

_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Pow: "pow", ast.LShift: "lshift"}
_FUNCTIONS = {"subtract": "sub", "multiply": "mul", "power": "pow"} | {
    name: name for name in ("add", "sub", "mul", "pow")
}
_COMPARISONS = {"eq", "ne", "lt", "le", "gt", "ge", "between", "isin"}
_GAP_TESTS = {"isna", "notna", "isnull", "notnull", "isnan", "isfinite"}


def _is_array(value: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray)


def widened(value: Any, kinds: str = "iu") -> Any:
    """Integers in 64 signed bits, where they fit. The logarithm of an int8 has three digits."""
    if not _is_array(value) or value.dtype.kind not in kinds or value.dtype == np.int64:
        return value
    if value.dtype.kind == "u" and (value > 2**63 - 1).any():
        return value
    return value.astype(np.int64 if isinstance(value.dtype, np.dtype) else "Int64")


def _number(value: Any) -> Any:
    if isinstance(value, np.integer | np.bool_):
        return int(value)
    if isinstance(value, pd.Series):
        value = unwrapped(value)
        if isinstance(value.dtype, pd.CategoricalDtype) and not is_ordinal(value.dtype):
            value = value.astype(object)
        if value.dtype == object:
            items = [_number(item) for item in value]
            value = pd.Series(items, value.index, dtype=object).fillna(np.nan)
            value = value.infer_objects() if value.notna().all() else value
    return widened(value, "iub")


def _is_whole(value: Any) -> bool:
    return value.dtype.kind in "iu" if _is_array(value) else isinstance(value, int)


def _floats(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value.to_numpy(float, na_value=np.nan)
    return np.asarray(value, dtype=float)


class Arithmetic:
    """Computes the operators of one term.

    ``stepped`` says if it subtracted categories, and ``gaps`` where it compared missing values.
    """

    def __init__(self) -> None:
        self.stepped = False
        self.gaps: list[Any] = []

    def compared(self, value: Any) -> Any:
        if _is_array(value) and value.ndim == 1 and (gaps := np.asarray(pd.isna(value))).any():
            self.gaps.append(gaps)
        return value

    def with_gaps(self, values: Any) -> Any:
        """The term's values, missing where a comparison had nothing to go on."""
        for gaps in self.gaps:
            if values.ndim == 1 and len(gaps) == len(values):
                exact = {"b": "boolean", "i": "Int64"}.get(values.dtype.kind, values.dtype)
                values = values.astype(exact).mask(gaps)
        return values

    def __call__(self, name: str, left: Any, right: Any) -> Any:
        if name == "sub" and all(is_ordinal(getattr(x, "dtype", None)) for x in (left, right)):
            return self._steps(left, right)
        left, right = _number(left), _number(right)
        if _is_whole(left) and _is_whole(right):
            left, right = _roomy(name, left, right)
        with np.errstate(invalid="ignore"):
            result = getattr(operator, name)(left, right)
        if name == "sub" and _is_array(result) and result.dtype.kind in "fO":
            for infinity in (np.inf, -np.inf):  # equal infinities differ by zero
                both = pd.array(np.ravel((left == infinity) & (right == infinity)), "boolean")
                result[both.to_numpy(bool, na_value=False).reshape(result.shape)] = 0
        return result

    def _steps(self, left: pd.Series, right: pd.Series) -> pd.Series:
        if left.dtype != right.dtype:
            raise FormulaError(
                f"{left.name!r} has the categories {listing(left.cat.categories)}, but "
                f"{right.name!r} has {listing(right.cat.categories)}. To subtract them, give both "
                "the same pd.CategoricalDtype."
            )
        self.stepped = True
        steps = left.cat.codes.astype(float) - right.cat.codes
        return steps.where(left.notna() & right.notna())


def _roomy(name: str, left: Any, right: Any) -> tuple[Any, Any]:
    """Whole operands in a type that holds the result: Python's integers, if need be."""
    x, y = _floats(left), _floats(right)
    if name == "pow" and (y < 0).any():
        return left * 1.0, right
    with np.errstate(all="ignore"):
        size = np.abs(x * 2**y if name == "lshift" else getattr(operator, name)(x, y))
    if np.isinf(size).any():
        raise OverflowError("the result is too large for a number")
    if any((np.abs(part) >= 2**62).any() for part in (size, x, y)):
        left, right = (part.astype(object) if _is_array(part) else part for part in (left, right))
    return left, right


class _Rewriter(ast.NodeTransformer):
    def __init__(self, tree: ast.AST) -> None:
        """A term that tests for gaps has dealt with them. A subscript only selects rows."""
        nodes = list(ast.walk(tree))
        aware = any(isinstance(node, ast.Attribute) and node.attr in _GAP_TESTS for node in nodes)
        slices = (node.slice for node in nodes if isinstance(node, ast.Subscript))
        self._unwatched = set(nodes) if aware else {x for part in slices for x in ast.walk(part)}

    def _watched(self, node: ast.expr, operand: ast.expr) -> ast.expr:
        watch = ast.Attribute(ast.Name("_call_arithmetic"), "compared")
        return operand if node in self._unwatched else ast.Call(watch, [operand], [])

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        node.left, *node.comparators = (
            self._watched(node, operand) for operand in (node.left, *node.comparators)
        )
        return node

    def _call(self, name: str, *operands: ast.expr) -> ast.expr:
        return ast.Call(ast.Name("_call_arithmetic"), [ast.Constant(name), *operands], [])

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return self._call(name, node.left, node.right) if name else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        negates = isinstance(node.op, ast.USub)
        return self._call("mul", node.operand, ast.Constant(-1)) if negates else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function = node.func
        if isinstance(function, ast.Attribute) and function.attr in _COMPARISONS:
            function.value = self._watched(node, function.value)
        if isinstance(function, ast.Attribute) and function.attr in _FUNCTIONS:
            module = ast.unparse(function.value) in ("np", "numpy", "operator")
            operands = node.args if module else [function.value, *node.args]
            if len(operands) == 2 and not node.keywords:
                return self._call(_FUNCTIONS[function.attr], *operands)
        return node


def with_safe_operators(tree: ast.AST) -> str:
    """The code of an expression, with its arithmetic handed to ``_call_arithmetic``."""
    tree = copy.deepcopy(tree)
    return ast.unparse(_Rewriter(tree).visit(tree))
