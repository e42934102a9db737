"""The tests of many results, with their p-values adjusted together."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.adjustments import adjust
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._notes import announce, warning
from pdnonpar._output.collected import Collected, Entry
from pdnonpar._output.escapes import typeset
from pdnonpar._output.facts import Estimate, Pairs, Report, Test
from pdnonpar._output.names import label_text, level_names, row_labels
from pdnonpar._output.tables import pair_labels
from pdnonpar._references import adjustment

_NOTHING_SHARED = warning(
    "options",
    "p_adjust has no effect: it adjusts each term apart, and no two results share one. Give the "
    "factors one name, or pass to_frame()['pvalue'] to statsmodels' multipletests.",
)


def _tests(report: Report) -> list[Test]:
    """Each with its term's name. A pair is a term of its own."""
    found = report.findings
    if isinstance(found, Pairs):
        names = row_labels(pair_labels(found))
        return [replace(found.test(row), term=name) for row, name in enumerate(names)]
    term = ":".join(report.study.factors) if report.study.n_levels > 1 else ""
    return [replace(test, term=test.term or term) for test in found.tests]


def _row(result: Any, report: Report, test: Test) -> dict[str, Any]:
    df, df_denom, *_ = *test.df, np.nan, np.nan
    size = test.estimates[0] if test.estimates else Estimate("", np.nan)
    lower, upper = (np.nan, np.nan) if size.ends is None else size.ends
    return {
        "response": report.study.response,
        "term": test.term,
        "test": getattr(result, "test", report.findings.name),
        "statistic": test.statistic,
        "df": float(df),
        "df_denom": float(df_denom),
        "pvalue": test.pvalue.value,
        "pvalue_adjusted": np.nan,
        "method": test.pvalue.method,
        "nobs": getattr(result, "nobs", report.study.nobs),
        "measure": typeset(size.name) or None,
        "estimate": size.value,
        "lower": lower,
        "upper": upper,
    }


def _name(label: Any) -> str:
    """'visit1 (F)' for a label of several parts."""
    first, *others = map(label_text, label if isinstance(label, tuple) else [label])
    return f"{first} ({', '.join(others)})" if others else first


def _with_pvalue(test: Test, pvalue: float) -> Test:
    """With its p-value adjusted. Its intervals are not, and say so."""
    kind = "one-sided unadjusted" if test.side else "unadjusted"
    estimates = [replace(x, kind=kind if x.kind else "unadjusted") for x in test.estimates]
    method = "none" if np.isnan(pvalue) else "adjusted"
    return replace(test, pvalue=PValue(pvalue, method), estimates=estimates)


def gather(
    labels: pd.Index, results: list[Any], p_adjust: str | None, alpha: float
) -> tuple[pd.DataFrame, Collected]:
    """A frame with a row for each test, and the same as facts."""
    reports = [result._facts(alpha) for result in results]
    tests = list(map(_tests, reports))
    rows = []
    for result, report, own in zip(results, reports, tests, strict=True):
        rows += [_row(result, report, test) for test in own]
    frame = pd.DataFrame(rows, labels.repeat(list(map(len, tests))))
    # Where each result has one test, they form one family, whatever their terms are called.
    terms = frame["term"] if len(frame) > len(results) else pd.Series([""] * len(frame))
    if p_adjust and len(results) > 1 and terms.is_unique:
        announce([_NOTHING_SHARED])
    pvalues = frame["pvalue"].to_numpy().copy()
    for term in frame.groupby(terms.to_numpy()).indices.values():
        pvalues[term] = adjust(pvalues[term], p_adjust, alpha)
    entries, in_turn = [], iter(pvalues)
    names = level_names(labels, {}) if None not in labels.names else list(map(_name, labels))
    for label, report, own in zip(names, reports, tests, strict=True):
        adjusted = [_with_pvalue(test, next(in_turn)) for test in own] if p_adjust else own
        entries.append(Entry(label, report, own, adjusted, alpha))
    named = adjustment(p_adjust) if p_adjust else None
    return frame.assign(pvalue_adjusted=pvalues), Collected(labels, entries, named)
