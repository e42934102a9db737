"""Which kind of table and figure some results can share, if any."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from enum import Enum, auto
from typing import Any

from pdnonpar._errors import DesignError
from pdnonpar._output.collected import Entry


class Kind(Enum):
    FITS = auto()  # a column, or a box, for each treatment
    EFFECTS = auto()  # one effect with its interval
    TERMS = auto()  # tests alone


def _refusal(one: Entry, other: Entry, what: str) -> DesignError:
    return DesignError(
        f"{one.label!r} and {other.label!r} differ in {what}, so they cannot share a table or a "
        "plot. Collect like results apart, or use to_frame(), which takes any mix."
    )


def _check_same(entries: Sequence[Entry], keys: Iterable[Hashable], what: str) -> None:
    first, *others = keys
    for entry, key in zip(entries[1:], others, strict=True):
        if key != first:
            raise _refusal(entries[0], entry, what)


def _effect(entry: Entry) -> Hashable:
    """What the first test estimates with an interval, between which levels, and on which side."""
    test, several_pairs = entry.tests[0], len(entry.tests) > 1 and not entry.tests[0].symbol
    if several_pairs or not test.estimates or test.estimates[0].ends is None:
        return None
    size, levels = test.estimates[0], () if test.weights is None else tuple(test.weights.items())
    return size.name, size.scale.unit, levels, test.side * entry.report.study.direction


def check_effects(entries: Sequence[Entry]) -> None:
    _check_same(entries, map(_effect, entries), "what they estimate, or between which groups")


def kind_of(entries: Sequence[Entry], results: Sequence[Any]) -> Kind:
    """A fit may lack some of the treatments of another. One term may go by any name."""
    _check_same(entries, map(type, results), "the kind of analysis")
    if hasattr(results[0], "_treatments"):
        treatments = {x: set(fit._data.treatments) for x, fit in zip(entries, results, strict=True)}
        fullest = max(entries, key=lambda entry: len(treatments[entry]))
        for entry in entries:
            if not treatments[entry] <= treatments[fullest]:
                raise _refusal(fullest, entry, "their treatments")
        return Kind.FITS
    terms = (tuple(x.term for x in entry.tests) if entry.tests[1:] else () for entry in entries)
    _check_same(entries, terms, "their terms")
    check_effects(entries)
    return Kind.EFFECTS if _effect(entries[0]) else Kind.TERMS
