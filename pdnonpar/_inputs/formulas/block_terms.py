"""Expand what follows the bar into block terms, as R's Error() does."""

from collections.abc import Container

from pdnonpar._errors import FormulaError

from .parsing import check_terms, operands

MAX_BLOCK_TERMS = 256  # every pair of them is compared


def block_terms(text: str | None, columns: Container[str]) -> list[tuple[str, ...]]:
    """Each term as the variables whose labels it joins, those of fewest variables first."""
    if not text:
        return []
    check_terms(text, columns, MAX_BLOCK_TERMS)
    terms: dict[frozenset[str], tuple[str, ...]] = {}
    for term in _expanded(text, columns):
        terms.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return sorted(terms.values(), key=len)


def _expanded(text: str, columns: Container[str]) -> list[tuple[str, ...]]:
    operators, parts = operands(text, columns)
    if not all(parts):
        raise FormulaError(f"A name is missing in {text!r}.")
    if not parts or "^" in operators or "-" in operators:
        return [(text,)]
    terms = _expanded(parts[0], columns)
    for operator, part in zip(operators, parts[1:], strict=True):
        right = _expanded(part, columns)
        if operator == "/":  # nested within all the variables to the left
            right = [sum(terms, ()) + term for term in right]
        joined = [first + second for first in terms for second in right if operator in "*:"]
        terms = joined if operator == ":" else terms + right + joined
    return terms
