"""On random and degenerate frames every call gives a result or one of our errors, and a report's
numbers are true roundings of those in the public tables. PDNONPAR_SEEDS=0:500 tries more frames.
"""

import os
import re
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp

OURS = pnp.DesignError, pnp.FormulaError, pnp.ExactLimitError
SEEDS = range(*map(int, os.environ.get("PDNONPAR_SEEDS", "0:15").split(":")))
RESPONSES = {
    "normal": lambda y, frame: y,
    "rounded": lambda y, frame: y.round(1) + 20,
    "ratings": lambda y, frame: np.clip(y.round(), -1, 3),
    "binary": lambda y, frame: (y > 0.8) * 1,
    "constant": lambda y, frame: 0 * y,
    "tied blocks": lambda y, frame: pd.factorize(frame["unit"])[0] * 1.0,
    "no noise": lambda y, frame: frame["arm"].cat.codes * 1.0,
    "one outlier": lambda y, frame: 1000.0 * (y == y.max()),
    "infinite": lambda y, frame: np.where(np.abs(y) > 1, np.copysign(np.inf, y), y),
    "narrow": lambda y, frame: 0.95 + y / 1e4,
    "tiny": lambda y, frame: y * 1e-11,
    "large": lambda y, frame: np.exp(y) * 1e7,
    "dates": lambda y, frame: pd.Timestamp("2021-03-01") + pd.to_timedelta((9 * y).round(), "D"),
    "durations": lambda y, frame: pd.to_timedelta((600 + 90 * y).round(), "s"),
    "categories": lambda y, frame: pd.cut(y, [-99, 0, 1, 99], labels=["low", "fair", "high"]),
}


def random_frame(seed):
    """Arms within or between units, with a second factor, a covariate and perhaps gaps."""
    rng, kind = np.random.default_rng(seed), list(RESPONSES)[seed % len(RESPONSES)]
    arms = ["oak", "elm", "ash", "fir", "yew", "box", "bay"][: rng.choice([2, 2, 3, 4, 7])]
    units = [f"u{chr(97 + i)}" for i in range(rng.choice([2, 3, 6, 12]))]
    sides = ["left", "right"][: rng.integers(1, 3)]
    frame = pd.MultiIndex.from_product([units, arms, sides]).to_frame(
        False, ["unit", "arm", "side"]
    )
    frame["arm"] = pd.Categorical(frame["arm"], arms, ordered=True)
    effects = rng.choice([0, 1, 3]) * rng.normal(size=len(arms))
    y = rng.normal(size=len(frame)) + effects[frame["arm"].cat.codes]
    frame["y"], frame["x"] = RESPONSES[kind](y, frame), y + 3 * rng.normal(size=len(frame))
    frame["y"] = frame["y"].mask(rng.random(len(frame)) < rng.choice([0, 0, 0.2]))
    options = {"ascending": bool(rng.random() < 0.7)}
    options["missing"] = str(rng.choice(["drop", "drop", "lowest", "highest", "drop_blocks"]))
    return frame, kind, options, rng


def analyses(frame, options, rng):
    """Calls that give a result, each with the calls that go on from it."""
    blocks, arms = frame.blocks, list(frame["arm"].cat.categories)
    bar, method = (
        rng.choice(["", " | unit"]),
        str(rng.choice(["auto", "permutation", "asymptotic"])),
    )
    drawn = {"method": method, "n_resamples": 199, "rng": 1}
    adjusted = options | ({"covariates": "x"} if rng.random() < 0.2 else {})
    side = str(rng.choice(["two-sided", "two-sided", "greater", "less"]))
    control = rng.choice([None, arms[0]])
    adjust = rng.choice([None, "holm", "bonferroni"])
    ranking = str(rng.choice(["within"] * 4 + ["aligned", "quade", "normal", "none"]))
    terms = "arm * side" if frame["side"].nunique() > 1 else "arm"
    by = rng.choice([None, "side"]) if "side" in terms else None
    weights = np.arange(len(arms)) - (len(arms) - 1) / 2
    yield (
        lambda: blocks.fit(f"y ~ arm{bar}", ranking=ranking, **adjusted, **drawn),
        [
            *(
                lambda res, name=name: res.pairwise(
                    name, control=control, p_adjust=adjust, alternative=side
                )
                for name in rng.permutation(
                    ["nemenyi", "dunn", "conover", "wilcoxon", "steel-dwass", "brunner-munzel"]
                )[:3].tolist()
            ),
            lambda res: res.page(side),
            lambda res: res.umbrella(side),
            lambda res: res.jonckheere(side),
            lambda res: res.mack_wolfe(),
            lambda res: res.contrast(weights, side),
            lambda res: res.anderson(),
            lambda res: res.orderings(ties="drop"),
        ],
    )
    yield (
        lambda: blocks.factorial(f"y ~ {terms}{bar}", **adjusted),
        [
            lambda res: res.pairwise("arm", by, control, p_adjust=adjust),
            lambda res: res.contrast(
                np.eye(len(res.params))[0] - np.eye(len(res.params))[-1], side
            ),
        ],
    )
    on = str(rng.choice(["response", "response", "ranks", "aligned"]))
    strata = bar + (" / arm" if bar and by else "")
    yield (
        lambda: blocks.np_anova(f"y ~ {terms}{strata}", on=on, **adjusted, **drawn),
        [lambda res: res.pairwise("arm", by, control, p_adjust=adjust or "single-step")],
    )
    yield lambda: blocks.cmh(f"y ~ arm{bar}", **drawn), []
    two = frame[frame["arm"].isin(arms[:2]) & ((frame["side"] == "left") | (not bar))].blocks
    sided = {"alternative": side, **options, **drawn}
    for test in (
        (two.sign_test, two.signed_rank_test)
        if bar
        else (two.rank_sum_test, two.median_test, two.runs_test)
    ):
        yield lambda test=test: test(f"y ~ arm{bar}", **sided), []
    yield (
        lambda: blocks.brunner_munzel_test(
            f"y ~ arm{bar}", subset=frame["arm"].isin(arms[:2]), **sided | adjusted
        ),
        [],
    )
    yield lambda: blocks.signed_rank_test("y ~ 1", **sided), []


def public_numbers(result):
    """All that the result's attributes, tables and intervals hold."""
    calls = "conf_int effect_size_conf_int proportion_conf_int odds_ratio"
    calls += " describe effects effect_sizes rank_intervals"
    parts = [getattr(result, name) for name in dir(result) if not name.startswith("_")]
    for name in calls.split():
        if not hasattr(result, name):
            continue
        by_term = name == "effects" or name == "describe" and isinstance(result, pnp.NPAnovaResults)
        for term in [["arm"], ["side"], ["arm:side"]] if by_term else [[]]:
            with suppress(*OURS):
                parts.append(getattr(result, name)(*term))
    if isinstance(result, pnp.NPAnovaResults):  # partial eta squared
        parts.append(1 - 1 / (1 + result.table.eval("F * df") / result.table["df_resid"]))
    if isinstance(result, pnp.CMHResults):  # shares, and mean scores on any run of whole numbers
        shares = result.counts.div(result.counts.sum(axis=1), axis=0)
        parts += [shares, shares @ np.arange(1, shares.shape[1] + 1)]
        parts.append(result.counts.columns.to_series())  # the labels that were scored
    if getattr(result, "win_odds", 0):  # for the higher group
        parts.append(1 / result.win_odds)
    if isinstance(result, pnp.RankResults):  # adjusted mean ranks
        total = result.rank_sums.sum() - result.describe()["n"] @ result.params
        parts.append(result.params + total / result.nobs)
    if isinstance(result, pnp.PairwiseResults):  # unadjusted intervals are in the reports alone
        parts.append(result._family.pairs.interval(0.05))
    if hasattr(result, "L"):  # Page's slope is in the report alone
        parts.append((result._estimate, *result._ends(0.05)))
    if hasattr(result, "J"):  # and so is the share of the pairs that rise
        parts.append(result.J / max(result._facts(0.05).findings.tests[0].total, 1))
    numbers = [[np.nan]]
    for part in parts:
        if isinstance(part, pd.Series | pd.DataFrame):
            numbers.append(
                pd.DataFrame(part)
                .select_dtypes("number", exclude="timedelta")
                .to_numpy(float)
                .ravel()
            )
        elif isinstance(part, float | int | tuple):
            numbers.append(np.ravel(part).astype(float))
    return np.concatenate(numbers)


def false_numbers(text, numbers):
    """Decimals that round none of these. A sign may be turned, and a probability with it."""
    numbers = np.abs(np.concatenate([numbers, 1 - numbers, 0.5 + numbers, 0.5 - numbers]))
    text = re.sub(r"α = \.05|itself differed.*?\)", "", text)
    found = re.findall(r"([<>≤≥] )?(\d*\.(\d+)(?:e([-+]\d+))?)(?![\d%])", text)
    false = []
    for bound, number, decimals, exponent in found:
        step = 10.0 ** (int(exponent or 0) - len(decimals))
        excess = (numbers - float(number)) / step
        limits = {"": (-0.5, 0.5), "≥ ": (0, 1), "> ": (0, 1), "≤ ": (-1, 0), "< ": (-np.inf, 0)}
        low, high = limits[bound]
        if not ((excess >= low - 1e-3) & (excess <= high + 1e-3)).any():
            false.append(bound + number)
    return false


def misplaced_intervals(text):
    """Those whose ends are in the wrong order."""
    number = r"-?(?:∞|\d*\.?\d+(?:e[-+]\d+)?)"
    found = re.findall(rf"\[({number}), ({number})\]", text.replace("−", "-"))
    return [
        ends for ends in found if not np.less_equal(*(float(x.replace("∞", "inf")) for x in ends))
    ]


def false_claims(text, result, ascending):
    """Pairs said to be higher and lower, whose row of the table says otherwise."""
    table, true = result.table, set()
    table = table[table["reject"]] if table["reject"].any() else table
    # The sign of a difference can be lost to ties, and that of W+ and U says nothing.
    for row in table.itertuples():
        sign = row.diff if result.procedure in ("wilcoxon", "steel-dwass") else row.statistic
        pair = (row.group1, row.group2)[:: 1 if ascending else -1]
        true |= {pair} if sign > 0 else {pair[::-1]} if sign < 0 else {pair, pair[::-1]}
    claims = re.findall(r"(\w+) was higher than (\w+)", text)
    if result.table["reject"].any():
        claims += re.findall(r"higher for (\w+) than for (\w+)", text)
    return [claim for claim in claims if claim not in true]


def check(result, inherited, timed, ascending):
    """The result's numbers, once its summary and report have been found sound."""
    numbers = np.concatenate([inherited, public_numbers(result)])
    assert str(result.summary())
    text = result.report()
    assert not re.search(r"\b(nan|inf|None)\b|—|\ue000|\(\)|  | ,|,,|\.\.|[a-z]=|df\.", text), text
    assert text[0].isupper() and text.endswith(".") and text.count("(") == text.count(")"), text
    assert timed or not false_numbers(text, numbers), (false_numbers(text, numbers), text)
    assert result.report("latex", 3).isascii()
    methods = result.report(section="methods")
    assert not re.search(r"\b(nan|None)\b|\ue000|\(\)|  | [,.] |,,|\.\.", methods), methods
    assert not misplaced_intervals(text), text
    if isinstance(result, pnp.PairwiseResults):
        assert not false_claims(text, result, ascending), text
    if hasattr(result, "report_table") and "no variation" not in text:
        table = result.report_table()
        assert not re.search(r"\b(nan|None)\b|\ue000", table), table
        assert not misplaced_intervals(table), table
        assert result.report_table("latex").isascii()
    return numbers


def test_the_check_finds_false_digits():
    numbers = np.array([0.0816, 0.339])
    assert false_numbers("H = 0.080, p ≥ .34", numbers) == ["0.080", "≥ .34"]
    assert not false_numbers("H = 0.082, p ≥ .33", numbers)
    assert misplaced_intervals("[-∞, .5] [2, -1.5] [∞, 3]") == [("2", "-1.5"), ("∞", "3")]


def test_the_check_finds_false_claims():
    pairs = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player").pairwise()
    assert not false_claims(pairs.report(), pairs, True)
    assert false_claims(pairs.report(), pairs, False) == [("round_out", "wide_angle")]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_every_call_gives_true_numbers_or_one_of_our_errors(seed):
    frame, kind, options, rng = random_frame(seed)
    timed, n_results = kind in ("dates", "durations"), 0
    # Medians of each arm and cell, which tests on two samples print but do not keep.
    numeric = frame.iloc[: len(frame) * pd.api.types.is_numeric_dtype(frame["y"])]
    if len(numeric) and (blank := {"lowest": -np.inf, "highest": np.inf}.get(options["missing"])):
        numeric = numeric.fillna({"y": blank})
    groups = (numeric.groupby(by, observed=True) for by in ("arm", ["arm", "side"]))
    medians = np.concatenate([[np.nan], *(g["y"].median() for g in groups if len(numeric))])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", pnp.DesignWarning)
        for first, further in analyses(frame, options, rng):
            try:
                result = first()
            except OURS:
                continue
            numbers, n_results = check(result, medians, timed, options["ascending"]), n_results + 1
            for call in further:
                try:
                    child = call(result)
                except OURS:
                    continue
                check(child, numbers, timed, options["ascending"])
    assert n_results or options["missing"] == "drop_blocks" or frame["y"].count() < 6
