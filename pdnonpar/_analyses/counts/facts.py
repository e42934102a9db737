"""The facts of the Cochran-Mantel-Haenszel tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._notes import how
from pdnonpar._output.digits import RATIO, Scale
from pdnonpar._output.facts import (
    Claim,
    Estimate,
    Levels,
    Report,
    Sample,
    Study,
    Table,
    Test,
    Tests,
)
from pdnonpar._output.names import label_text, level_names
from pdnonpar._output.notes import monte_carlo_notes
from pdnonpar._references import METHODS

from .analysis import Association, odds_ratio

# The general association in matched sets, by whether there are two treatments and two categories.
_MATCHED = {(True, True): "McNemar", (True, False): "Stuart-Maxwell", (False, True): "Cochran Q"}
_ODDS = how(
    "odds ratio",
    "The odds ratio is that of Mantel and Haenszel (1959), and its homogeneity was tested as by "
    "Breslow and Day (1980).",
)


def _is_matched(found: Association) -> bool:
    data, (n_blocks, t, _) = found.data, found.data.shape
    once = data.nobs == n_blocks * t and data.margin(data.block, data.treatment).max() == 1
    return data.blocked and once


def _category(found: Association, column: int) -> str:
    return level_names(found.counts.columns, found.data.display_names)[column]


def _tests(found: Association, alpha: float) -> Tests:
    """With two categories, two treatments or one block, a later test repeats an earlier one."""
    (n_blocks, t, c), labels, tests = found.data.shape, found.counts.index, []
    kinds = {
        "general association": {"claim": Claim.ASPECT, "at": "distribution"},
        "mean score": {"claim": Claim.ASPECT, "at": "mean score", "repeats": c == 2},
        "correlation": {"claim": Claim.TREND, "repeats": t == 2},
        "partial association": {"claim": Claim.ASSOCIATION, "repeats": n_blocks == 1},
    }
    for name, outcome in found.tests.items():
        numbers = {"statistic": outcome.statistic, "df": [outcome.df], "pvalue": outcome.pvalue}
        test = Test(symbol="chi2", term=name, **numbers, **kinds[name])  # type: ignore[arg-type]
        if test.claim is Claim.TREND:
            test = replace(test, sign=outcome.z, weights=pd.Series(found.treatment_scores, labels))
        tests.append(test)
    if found.odds is not None:
        value, *ends, _ = odds_ratio(found, alpha)
        first, second = level_names(labels, found.data.display_names)
        of = f" of {_category(found, 1)} ({first} over {second})"
        size = Estimate("odds ratio", value, RATIO, ends, of=of)
        tests[0] = replace(tests[0], estimates=[size], weights=pd.Series([1, -1], labels))
    name = "Cochran-Mantel-Haenszel"
    if _is_matched(found) and sum(not test.repeats for test in tests) == 1:
        name = _MATCHED.get((t == 2, c == 2), name)
    return Tests(name, tests)


def _shares(found: Association) -> Levels:
    """Mean scores; or else the shares of one category, that in which the treatments differ most."""
    data, counts, labels = found.data, found.counts.to_numpy(), found.counts.index
    sizes = counts.sum(axis=1)
    if found.scores is not None and counts.shape[1] > 2:
        means = counts @ found.scores / sizes
        levels = Levels("mean score", means, Scale.for_size(means), labels=labels)
    else:
        varies = np.ptp(counts / sizes[:, None], axis=0)
        column = 1 if counts.shape[1] == 2 else int(varies.argmax())
        of = f" of {_category(found, column)}" + (", which varied most," if len(varies) > 2 else "")
        levels = Levels("share", counts[:, column], labels=labels, of=of, totals=sizes)
    # Where blocks hold the treatments unevenly, pooled figures can contradict the test.
    held = data.margin(data.block, data.treatment)
    block, treatment = held.nonzero()
    if not np.allclose(held.data, held.sum(axis=1)[block] * sizes[treatment] / sizes.sum()):
        levels = replace(levels, name=f"pooled, unadjusted {levels.name}")
    return replace(levels, ordered=data.treatment.declared)


def _discordant(found: Association) -> Levels:
    """The pairs on which McNemar's test rests."""
    data = found.data
    n = data.margin(data.block, data.response).nnz - data.shape[0]
    excess = found.counts.iloc[0, 1] - found.counts.iloc[1, 1]
    counts, of = np.array([n + excess, n - excess]) // 2, f" with {_category(found, 1)}"
    return Levels("discordant pair", counts, Scale(0), labels=found.counts.index, of=of)


def association_facts(found: Association, alpha: float) -> Report:
    data, (n_blocks, t, c), tests = found.data, found.data.shape, _tests(found, alpha)
    block = data.block.name if data.blocked else None
    study = Study(
        data.response.name, [data.treatment.name], t, data.nobs, data.display_names, block
    )
    sample = Sample(data.nobs, found.counts.sum(axis=1), {block: n_blocks} if block else {})
    details: list[Tests | Levels] = [_shares(found)]
    notes = [*found.notes, *monte_carlo_notes(test.pvalue for test in tests.tests), *data.notes]
    if _is_matched(found):
        sample = Sample(n_blocks, occasions=found.counts.index, seen=np.full(n_blocks, t))
        if t == c == 2:
            details.append(_discordant(found))
    if found.odds is not None and block:
        pvalue = found.odds.homogeneity_pvalue
        if pvalue > 0 and all(note.kind != "homogeneity" for note in notes):
            test = Test(
                Claim.ASPECT, "", np.nan, (), asymptotic(pvalue), factors=[block], at="odds ratio"
            )
            details.append(Tests("Breslow-Day", [test]))
            notes.append(_ODDS)
    return Report(study, METHODS[tests.name], sample, tests, details, notes)


def association_table(found: Association, report: Report) -> Table:
    labels, sizes = found.counts.index, found.counts.sum(axis=1)
    columns = [
        Levels(
            "", counts.to_numpy(), labels=labels, of=label_text(category), totals=sizes.to_numpy()
        )
        for category, counts in found.counts.items()
    ]
    assert isinstance(report.findings, Tests)
    return Table(report.study, sizes, columns, report.findings, report.notes)
