"""The omnibus test for many responses at once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.adjustments import adjust, check_adjustment
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.scores import Ranked
from pdnonpar._engine import Array
from pdnonpar._engine.arrays import chunks
from pdnonpar._engine.layout import distinct_rows, positions_by_code
from pdnonpar._engine.moments import many_statistics, score_sums
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.ranks import column_ranks
from pdnonpar._errors import DesignError, ExactLimitError, FormulaError, show
from pdnonpar._inputs.blanks import BLANK_VALUES
from pdnonpar._inputs.calls import layout_records
from pdnonpar._inputs.checks.labels import lookalike_notes
from pdnonpar._inputs.checks.misread_files import unknown_column
from pdnonpar._inputs.checks.repeats import only_copies, repeats_agree
from pdnonpar._inputs.columns.factors import read_factor
from pdnonpar._inputs.columns.response import Response, read_response
from pdnonpar._inputs.formulas.parsing import find, parse_layout
from pdnonpar._inputs.formulas.terms import joined_terms
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.rankings import RANKINGS
from pdnonpar._inputs.records import Records
from pdnonpar._inputs.source import Source
from pdnonpar._notes import Note, Severity, announce, warning_texts

from .omnibus import omnibus

_EMPTY = {
    "test": None,
    "statistic": np.nan,
    "df": np.nan,
    "pvalue": np.nan,
    "pvalue_adjusted": np.nan,
    "effect_size": np.nan,
    "nobs": 0,
    "n_dropped_rows": 0,
    "method": None,
    "note": "",
}
_BATCH_CELLS = 2**21


@dataclass(frozen=True, eq=False)
class _Group:
    """The rows of one group, and the table in which its results go."""

    source: Source
    records: Records
    options: DataOptions
    tie_correction: bool
    inference: Inference
    out: dict[str, Array]

    def _ranked(self, response: Response) -> Ranked:
        records = replace(self.records, response=response)
        return Ranked.of(records, self.options, tell=lambda _: None)  # the table has the warnings

    def _record(self, at: Any, ranked: Ranked, notes: Iterable[Note], **values: Any) -> None:
        design = ranked.design
        cautions = [note.text for note in notes if note.severity > Severity.REMARK]
        note = " ".join(warning_texts(ranked.data.notes) + cautions)
        values |= {"test": ranked.test, "nobs": design.nobs, "note": note}
        values["effect_size"] = ranked.effect_size(values["statistic"])
        for name, value in {**values, "n_dropped_rows": design.n_dropped_rows}.items():
            self.out[name][at] = value

    def one(self, at: int, label: Hashable) -> None:
        column = self.source.whole_column(label).take(self.records.rows)
        try:
            ranked = self._ranked(read_response(column))
            fit = Fit(ranked, self.tie_correction, self.inference)
            test = omnibus(fit)
        except (DesignError, ExactLimitError) as error:
            if self.options.missing == "raise" and column.values.isna().any():
                raise
            self.out["note"][at] = str(error)
            return
        found = {"statistic": fit.moments.statistic, "df": fit.moments.df}
        found |= {"pvalue": test.pvalue.value}
        self._record(at, ranked, test.notes, method=test.pvalue.method, **found)

    def together(self, at: Array, values: Array, columns: Array) -> Array:
        """Fit columns of the frame that lack the same rows; return those that need their own."""
        stand_in = np.where(np.isnan(values[self.records.rows, columns[0]]), np.nan, 0.0)
        try:
            ranked = self._ranked(Response("", stand_in))
        except DesignError:
            return at
        layout, weights = ranked.data.layout, ranked.weights
        rows = ranked.data.rows
        values = (
            values.take(rows, axis=0)
            if len(columns) == values.shape[1]
            else values[np.ix_(rows, columns)]
        )
        ranks = column_ranks(layout, values)
        totals, variances = score_sums(layout, ranks, weights, self.tie_correction)
        untied = (variances if self.tie_correction else score_sums(layout, ranks, weights)[1]) > 0
        regular = untied.any(axis=0) if layout.uniform else untied.all(axis=0)
        regular &= ~(only_copies(layout, values) | repeats_agree(layout, values, ranks))
        if ranked.design.kind == "incomplete":  # a column of ranks may be a ballot
            regular &= (values != ranks).any(axis=0)
        statistic = many_statistics(layout, totals[:, regular], variances[:, regular])
        df = layout.n_treatments - 1
        found = {"statistic": statistic, "df": df, "pvalue": chi2_tail(statistic, df)}
        self._record(at[regular], ranked, [], method="asymptotic", **found)
        return at[~regular]


def _positions(source: Source, responses: Any) -> Array:
    frame = source.frame
    several = np.iterable(responses) and not isinstance(responses, str)
    labels = list(responses) if several else [responses]
    names = frame.columns.to_numpy().tolist()
    position = dict(zip(names, range(len(names)), strict=True))
    try:
        positions = np.array([position[label] for label in labels], dtype=np.intp)
    except KeyError as error:
        raise unknown_column(frame, error.args[0]) from None
    except TypeError:
        raise FormulaError("responses must be a flat list of column labels.") from None
    if not len(labels) or np.bincount(positions).max() > 1:
        raise FormulaError("responses must list at least one column, and each only once.")
    if len(position) < len(names):
        for at in np.intersect1d(np.flatnonzero(frame.columns.duplicated()), positions):
            source.column(names[at])  # says that several columns have this name
    return positions


def _plain_numbers(frame: pd.DataFrame, positions: Array) -> tuple[Array, Array]:
    """Which responses floats hold exactly, and their values."""
    kinds, dtypes = pd.factorize(frame.dtypes.to_numpy()[positions])
    dense = [d.kind in "fiub" and not isinstance(d, pd.SparseDtype) for d in dtypes]
    plain = np.flatnonzero(np.array(dense, dtype=bool)[kinds])
    columns = frame.take(positions[plain], axis=1)
    nullable = {} if all(isinstance(d, np.dtype) for d in dtypes) else {"na_value": np.nan}
    values = columns.to_numpy(float, **nullable)
    whole = np.array([dtype.kind in "iu" for dtype in dtypes])[kinds[plain]]
    if whole.any() and (large := whole & (np.abs(values) >= 2**53).any(axis=0)).any():
        return plain[~large], values[:, ~large]
    return plain, values


def _same_gaps(values: Array, records: Records) -> Iterator[Array]:
    """Batches of columns that are missing in the same rows."""
    whole = len(records) == len(values)
    gaps = np.isnan(values if whole else values[records.rows])
    pattern = np.zeros(values.shape[1], dtype=np.intp)
    if gaps.any():
        pattern = distinct_rows(np.packbits(gaps[gaps.any(axis=1)], axis=0).T)[1]
    nobs = len(records) if records.counts is None else int(records.counts.sum())
    for columns in positions_by_code(pattern):
        yield from (columns[batch] for batch in chunks(len(columns), _BATCH_CELLS // nobs))


def _groups(source: Source, by: Any, n_records: int) -> tuple[list[Array], dict[Any, pd.Series]]:
    """The records of each group, and its keys. A missing key is a group too."""
    if not (columns := source.columns(by)):
        return [np.arange(n_records)], {}
    factors = [read_factor([column]) for column in columns]
    announce(note for factor in factors for note in lookalike_notes(factor))
    codes = np.column_stack([factor.codes % (len(factor.labels) + 1) for factor in factors])
    members = positions_by_code(distinct_rows(codes)[1])
    first = [group[0] for group in members]
    keys = {}
    for label, column in zip(by if isinstance(by, list) else [by], columns, strict=True):
        taken = label in ("response", "blocks", *_EMPTY)
        keys[f"{label}_" if taken else label] = column.values.iloc[first]
    return members, keys


def fit_many(
    frame: pd.DataFrame,
    responses: Any,
    formula: str,
    by: Any,
    p_adjust: str | None,
    tie_correction: bool,
    inference: Inference,
    options: DataOptions,
) -> pd.DataFrame:
    parts, source = parse_layout(formula), Source(frame, options)
    if find(formula, "~") and parts.response != "_":
        raise FormulaError("The responses are given apart, so write only 'treatment | block'.")
    p_adjust = check_adjustment(p_adjust)
    positions = _positions(source, responses)
    labels = frame.columns.take(positions)
    treatment = joined_terms(source, parts.treatment, "treatment")
    block = joined_terms(source, parts.block, "block")
    records = layout_records(source, treatment, block, str(labels[0]))
    announce(records.notes)
    for label in [source.counts_label, *(c.label for c in treatment + block + source.columns(by))]:
        if label in frame.columns and frame.columns.get_loc(label) in positions:
            raise FormulaError(
                f"{show(label)} is among the responses, but also defines the treatments, "
                "blocks, groups or weights. Leave it out of the responses."
            )
    members, keys = _groups(source, by, len(records))
    shape = len(members), len(labels)
    out = {
        name: np.full(shape, empty, dtype=object if empty in (None, "") else None)
        for name, empty in _EMPTY.items()
    }
    vectorised = inference.approximates and RANKINGS[options.ranking].plain
    vectorised &= not (options.aggregate or options.tie_tolerance or records.covariates)
    vectorised &= options.missing not in BLANK_VALUES
    plain, values = _plain_numbers(frame, positions if vectorised else positions[:0])
    quiet = replace(inference, progress=False)
    with progress_bar("Fitting", shape[0] * shape[1], inference.progress) as advance:
        for number, member in enumerate(members):
            own, rows = records.take(member).used(), {n: c[number] for n, c in out.items()}
            own.factors[0].check_size()
            group = _Group(source, own, options, tie_correction, quiet, rows)
            left = [np.delete(np.arange(len(labels)), plain)]
            for columns in _same_gaps(values, own) if len(plain) else []:
                left.append(group.together(plain[columns], values, columns))
                advance(len(columns) - len(left[-1]))
            for at in np.concatenate(left):
                group.one(at, labels[at])
                advance(1)
    results = {name: column.T.ravel() for name, column in out.items()}
    results["pvalue_adjusted"] = adjust(results["pvalue"], p_adjust)
    which = np.tile(np.arange(shape[0]), shape[1])
    keys = {name: column.array.take(which) for name, column in keys.items()}
    return pd.DataFrame({"response": labels.to_flat_index().repeat(shape[0]), **keys, **results})
