"""The facts of multiple comparisons, and their letters for the tables of other results."""

from dataclasses import replace

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Severity, how
from pdnonpar._output.digits import CHANCE
from pdnonpar._output.facts import MOST_FINDINGS, Caveat, Estimate, Pairs, Report, Table
from pdnonpar._output.names import joined
from pdnonpar._references import adjustment

from .family import Family
from .letters import letters

_MOST_ROWS = 50_000


def pair_facts(family: Family) -> Pairs:
    """Without the estimates, whose intervals can cost as much as the tests."""
    pairs, found, n = family.pairs, family.found, len(family.pairs.levels)
    adjusted = family.p_adjust and adjustment(family.p_adjust)[0]
    return Pairs(
        name=pairs.paper_name,
        adjustment="" if pairs.single_step else adjusted,
        alpha=family.alpha,
        side=pairs.side,
        levels=pairs.level_index,
        by=pairs.by,
        # The cells are numbered stratum by stratum, with n levels in each.
        control=None if pairs.control is None else pairs.second[0] % n,
        first=pairs.first % n,
        second=pairs.second % n,
        stratum=pairs.first // n,
        signs=family.direction,
        statistics=found.statistic,
        pvalues=family.pvalues,
        # Monte Carlo errors hold only for p-values that were not adjusted afterwards.
        errors=family.monte_carlo_errors(family.pvalues) * pairs.single_step,
        methods=found.method,
        reject=family.reject,
        heights=pairs.effects.reshape(-1, n),
        by_t=pairs.statistic_name == "t",
    )


def _estimates(family: Family) -> Estimate:
    """What the tests estimate, with simultaneous intervals if the adjustment has them.

    Where ties or blanks hide the shift of a pair that differs, superiorities take their place.
    """
    pairs, diff = family.pairs, family.found.diff
    kinds = ["one-sided"] if pairs.side else []
    size = pairs.estimate(diff)
    hidden = ~(diff * family.direction > 0) | np.isinf(diff)
    if size.caveat is Caveat.TIES and (hidden & family.reject).any():
        columns = pairs.effect_sizes(family.alpha, shifts=False)
        ends = np.array([columns["lower"], columns["upper"]])
        kind = "unadjusted" if len(diff) > 1 else ""
        size = Estimate("probability of superiority", columns["superiority"], CHANCE, ends, kind)
        return replace(size, caveat=Caveat.OTHER_TEST).turned(pairs.study.direction)
    if len(diff) > 1:
        kinds.append("simultaneous" if family.has_intervals else "unadjusted")
    found = family.intervals().T if family.has_intervals else pairs.interval(family.alpha)
    return replace(size, ends=size.scale.null + np.array(found), kind=" ".join(kinds))


def comparison_facts(family: Family, every_estimate: bool = False) -> Report:
    """A paragraph needs the estimates only where it gives its findings one by one."""
    pairs, facts = family.pairs, pair_facts(family)
    if every_estimate or len(family.reject) == 1 or 0 < family.reject.sum() <= MOST_FINDINGS:
        facts = replace(facts, estimates=_estimates(family))
    # What was lost or assumed has been said with the fit.
    notes = [note for note in pairs.data.notes if note.how or note.severity > Severity.REMARK]
    scope = f"over the {facts.tested.sum():,} comparisons"
    if pairs.separate_families and pairs.by is not None:
        scope = f"within each level of {joined(pairs.study.display[x] for x in pairs.by.names)}"
    if family.p_adjust and len(family.reject) > 1:
        name, citation = adjustment(family.p_adjust)
        notes.insert(0, how("adjustment", f"P-values had the {name} adjustment{citation} {scope}."))
    elif pairs.single_step and len(family.reject) > 1:
        notes.insert(0, how("adjustment", f"The error rate was controlled {scope}."))
    return Report(pairs.study, pairs.described, None, facts, [], [*family.notes(), *notes])


def table_facts(family: Family) -> tuple[Report, list[Array] | None]:
    """With the wins, ties and losses of matched pairs."""
    if len(family.reject) > _MOST_ROWS:
        raise DesignError(
            f"A table for a paper holds at most {_MOST_ROWS:,} pairs, and these are "
            f"{len(family.reject):,}. to_frame() has them all, and letters() has a row for each "
            "treatment."
        )
    wins = None
    if family.pairs.matched and not family.pairs.data.covariates:
        columns = family.pairs.effect_sizes(family.alpha, shifts=False)
        wins = [columns[name] for name in ("n_higher", "n_tied", "n_lower")]
    return comparison_facts(family, every_estimate=True), wins


def marked(
    table: Table, family: Family | None, data: Observations, rows: Array | slice = slice(None)
) -> Table:
    """With each level's letters, or a star against a control. The table has these ``rows``."""
    if family is None:
        return table
    pairs = family.pairs
    if not np.array_equal(pairs.data.recorded.keys, data.recorded.keys):
        raise DesignError(
            "These comparisons are of other data. Take them from this result's own pairwise()."
        )
    if pairs.all_pairs:
        marks = letters(family).to_numpy()
    else:
        marks = np.where(np.isin(np.arange(len(pairs.labels)), pairs.first[family.reject]), "*", "")
    notes = [*table.notes, *family.procedure_notes(), *family.powerless_notes()]
    return replace(table, marks=marks[rows], comparisons=pair_facts(family), notes=notes)
