"""The summary of a nonparametric ANOVA."""

import numpy as np
import pandas as pd

from pdnonpar._errors import counted, listing
from pdnonpar._notes import Note, remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.sections import PValues, Section, facts, table

from .table import Tests

_SHAPIRO_LIMIT = 5000  # observations, past which SciPy's p-value is approximate


def order_name(order: int) -> str:
    names = {1: "location", 2: "dispersion", 3: "skewness", 4: "kurtosis"}
    return names.get(order, f"order {order}")


def shift_note(subject: str, order: int) -> Note:
    text = f"{subject} an effect at order {order}. A plain shift can also show at higher orders."
    return remark("orders", text)


def orders_section(title: str, frame: pd.DataFrame) -> Section:
    orders = frame.index.get_level_values("order")
    columns = {
        "Order": orders.map(lambda r: f"{r} {order_name(r)}" if r <= 4 else str(r)),
        "term": frame.index.get_level_values("term"),
        "df": frame["df"],
        "df resid": frame["df_resid"],
        "F": frame["F"],
        "p-value": PValues.of(frame),
        "method": frame["method"],
    }
    return table(title, columns)


def order_notes(tests: Tests, frame: pd.DataFrame, alpha: float) -> list[Note]:
    """How to read these rows of the table."""
    anova, notes = tests.anova, []
    found = frame[(frame["pvalue"] <= alpha) | np.isinf(frame["F"])].index
    orders = found.get_level_values("order")
    if orders.nunique() > 1:
        lowest = orders[0]
        terms = [term for order, term in found if order == lowest]
        notes.append(shift_note(f"{listing(terms)} {'have' if terms[1:] else 'has'}", lowest))
    if anova.n_orders < anova.orders:
        values = counted(anova.n_orders + 1, "distinct value")
        text = f"Orders stop at {anova.n_orders}: the {anova.analysed} take {values}."
        notes.append(remark("last order", text))
    return [*notes, *tests.notes]


def _first_order(tests: Tests) -> Section:
    """The ordinary table: from the top stratum down, each with its terms and then its residual."""
    anova, frame = tests.anova, tests.frame.loc[1]
    by_stratum = []
    for stratum in reversed(anova.strata):
        by_stratum += [term.name for term in stratum.terms] + [stratum.name]
    names = [name for name in frame.index if name not in by_stratum]
    names += [name for name in by_stratum if name in frame.index]
    errors = {
        stratum.name: f"Residual ({stratum.name})" for stratum in anova.strata if stratum.terms
    }
    lowest = anova.strata[0]
    residual = pd.DataFrame({"sum_sq": lowest.error[0], "df": lowest.df_resid}, ["Residual"])
    frame = pd.concat([frame.loc[names].rename(errors), residual])
    squares = frame["sum_sq"] * anova.values.var()  # the table's are scaled to a variance of one
    columns = {
        "Source": frame.index,
        "df": frame["df"],
        "sum sq": squares,
        "mean sq": squares / frame["df"].where(frame["df"] > 0),
        "F": frame["F"],
        "p-value": PValues.of(frame),
    }
    if (frame["method"] == "permutation").any():
        columns["method"] = frame["method"].fillna("")
    return table(f"Analysis of variance of the {anova.analysed} (order 1)", columns)


def summary(tests: Tests, alpha: float) -> Summary:
    anova, data = tests.anova, tests.anova.model.data
    about = [
        ("Response", data.response.name),
        ("Blocks", ", ".join(anova.model.block_names) or None),
        ("Observations", data.layout.nobs),
        ("Sums of squares", f"type {anova.typ}"),
    ]
    sections, remarks = [facts(about)], []
    frame = tests.frame.drop(list(anova.model.block_names), level="term", errors="ignore")
    if anova.strata[0].spreads_differ:
        remarks.append(
            "The blocks differ in spread, so do not rely on their own rows: those always come "
            "from the F distribution."
        )
    if anova.n_orders:
        sections.append(_first_order(tests))
        if anova.n_orders > 1:
            sections.append(
                orders_section("Higher orders (exploratory)", frame.drop(1, level="order"))
            )
        normality = tests.normality
        columns = {
            "Order": normality.index,
            "W": normality["statistic"],
            "p-value": PValues.of(normality),
        }
        rough = " (rough above 5,000)" if data.layout.nobs > _SHAPIRO_LIMIT else ""
        sections.append(table(f"Shapiro-Wilk test of the residuals{rough}", columns))
        if normality["pvalue"].iloc[0] <= alpha and not tests.n_resamples:
            remarks.append("Where residuals are not normal, check with method='permutation'.")
    notes = [*order_notes(tests, frame, alpha), *data.notes]
    if anova.on == "response":
        notes += data.response.scale_notes()
    notes += [remark("reading", text) for text in remarks]
    return summarise("Nonparametric ANOVA", sections, notes, data.display_names)
