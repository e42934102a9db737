"""The summary of a nonparametric ANOVA."""

import numpy as np
import pandas as pd

from pdnonpar._errors import counted, listing
from pdnonpar._notes import Note, remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import number, probabilities, probability
from pdnonpar._output.sections import Section, facts, table

from .table import Tests

ORDERS_NOTE = (
    "Order 1 responds to differences in location, order 2 in spread, and order 3 in skewness. "
    "Order 2 measures spread only if order 1 shows no effect, and so on. Reading many orders is "
    "exploratory: their p-values are not adjusted."
)


def order_name(order: int) -> str:
    names = {1: "location", 2: "dispersion", 3: "skewness", 4: "kurtosis"}
    return names.get(order, f"order {order}")


def shift_note(subject: str, order: int) -> str:
    return (
        f"{subject} an effect at order {order}, so higher orders need not be differences in "
        "higher moments: a plain shift also shows at order 2."
    )


def anova_section(title: str, frame: pd.DataFrame) -> Section:
    columns = {
        "Order": frame.index.get_level_values("order"),
        "term": frame.index.get_level_values("term"),
        "sum sq": map(number, frame["sum_sq"]),
        "df": map("{}, {}".format, frame["df"], frame["df_resid"]),
        "F": map(number, frame["F"]),
        "p-value": probabilities(frame),
        "method": frame["method"],
    }
    return table(title, columns, "llrrrrr")


def order_notes(tests: Tests, frame: pd.DataFrame, alpha: float) -> list[Note]:
    """How to read these rows of the table."""
    anova = tests.anova
    texts = [ORDERS_NOTE] if anova.n_orders > 1 else []
    found = frame[(frame["pvalue"] <= alpha) | np.isinf(frame["F"])].index
    if len(found) and (lowest := found[0][0]) < anova.n_orders:
        terms = [term for order, term in found if order == lowest]
        texts.append(shift_note(f"{listing(terms)} {'have' if terms[1:] else 'has'}", lowest))
    if anova.n_orders < anova.orders:
        values = counted(anova.n_orders + 1, "distinct value")
        texts.append(f"Orders stop at {anova.n_orders}: the {anova.analysed} take {values}.")
    return [*(remark("orders", text) for text in texts), *tests.notes]


def summary(tests: Tests, alpha: float) -> Summary:
    anova, data = tests.anova, tests.anova.model.data
    about = [
        ("Response", data.response.name),
        ("Blocks", ", ".join(anova.model.block_names) or "none"),
        ("Analysed", anova.analysed),
        ("Observations", data.layout.nobs),
        ("Sums of squares", f"type {anova.typ}"),
    ]
    sections, remarks = [facts(about)], []
    if anova.strata[0].spreads_differ:
        remarks.append(
            "The blocks differ in spread, so do not rely on their own rows: those always come "
            "from the F distribution."
        )
    if anova.n_orders:
        normality = {
            "Order": tests.normality.index,
            "W": map(number, tests.normality["statistic"]),
            "p-value": map(probability, tests.normality["pvalue"]),
        }
        sections += [
            anova_section("Analysis of variance by order", tests.frame),
            table("Shapiro-Wilk test of the residuals", normality, "lrr"),
        ]
        if data.layout.nobs > 5000:
            remarks.append("Shapiro-Wilk p-values are rough above 5,000 observations.")
        if (tests.normality["pvalue"] <= alpha).any() and not tests.n_resamples:
            remarks.append("Where residuals are not normal, check with method='permutation'.")
    notes = [*order_notes(tests, tests.frame, alpha), *data.notes]
    if anova.on == "response":
        notes += data.response.scale_notes()
        remarks.append(
            "Order 1 is the ordinary ANOVA of the responses, scaled to a mean square of one "
            "about their mean. on='ranks' analyses their ranks instead."
        )
    notes += [remark("reading", text) for text in remarks]
    return summarise("Nonparametric ANOVA", sections, notes)
