"""The tests on samples as paragraphs for a paper."""

import re
from typing import Any

import numpy as np

from pdnonpar._errors import counted
from pdnonpar._inputs.designs.samples import Sample
from pdnonpar._inputs.observations import Observations
from pdnonpar._output.digits import BOUNDED, CHANCE, Scale, count_text, percent
from pdnonpar._output.escapes import symbol
from pdnonpar._output.hypothesis import Claim
from pdnonpar._output.names import level_names, variable
from pdnonpar._output.sentences import (
    agrees,
    blocks_text,
    direction,
    higher_text,
    sample_text,
    turned,
    values_text,
)
from pdnonpar._output.writer import Writer

_TESTS = {
    "Sign": ("sign", "S"),
    "Signed-rank": ("Wilcoxon signed-rank", "W+"),
    "Rank-sum": ("Wilcoxon rank-sum", "U"),
}


def _signed_names(data: Observations) -> list[str]:
    """The two groups, in the order in which a positive statistic means a higher response."""
    return level_names(data.treatments)[:: direction(data)]


def _two_groups(
    data: Observations, sizes: Any, leaning: float, verb: str = "was"
) -> tuple[str, str]:
    """Words for the sample and for the finding."""
    response, (first, second) = variable(data.response.name), _signed_names(data)
    finding = f"that {response} differed between {first} and {second}"
    if leaning:
        finding = f"that {higher_text(response, [first, second], leaning, verb)}"
    m, n = (f"({symbol('n')} = {size:,})" for size in sizes[:: direction(data)])
    return f"of {first} {m} against {second} {n}", finding


def _typical_text(data: Observations, writer: Writer, sign: float) -> str:
    """The two medians or shares, unless they would contradict the ``sign`` of the test."""
    word, values, texts = writer.typical(data.recorded, data.layout.treatment)
    if not agrees(values, texts, sign * direction(data) * np.array([1, -1])):
        return ""
    what = "Medians" if word == "median" else f"The shares {word}"
    return f"{values_text(what, data.treatments, values, texts, False)}."


def _given_text(mu: Any) -> str:
    """A date without a time of midnight, and a duration without '0 days'."""
    return re.sub(r"^0 days | 00:00:00$", "", str(mu))


def location_paragraph(sample: Sample, mu: Any, result: Any, writer: Writer) -> list[str]:
    data, response = sample.data, variable(sample.data.response.name)
    leaning, (test, letter) = result._leaning(writer, result.z), _TESTS[result.test]
    relations = {0: "above or below", 1: "above", -1: "below"}
    if sample.alone:
        sign, size, compared = direction(data), "", [response]
        finding = f"that {response} tended to lie {relations[sign * leaning]} {_given_text(mu)}"
    else:
        sign, names = -1 if (leaning or result.z) < 0 and not mu else 1, _signed_names(data)
        (size, finding), compared = (
            _two_groups(data, data.layout.replicates, leaning),
            names[::sign],
        )
        if data.blocks is not None:
            pairs = blocks_text(result.nobs, data.blocks.name, "pair")
            size = f"of {' minus '.join(names)} in {pairs}"
        if mu:
            side = f"{relations[leaning]} {_given_text(mu)}"
            finding = f"that the difference in {response} tended to lie {side}"
    count = writer.statistic(letter, getattr(result, letter, result.statistic))
    claim = Claim(data, "z", finding, test, size)
    sentences = [claim.sentence(result, writer, result.z, f"{count}, ")]
    if letter == "U":
        sentences.append(_typical_text(data, writer, result.z))
    kind = "" if result.alternative == "two-sided" else "one-sided"
    ends = turned(sign, result.effect_size_conf_int(writer.alpha))
    correlation = writer.estimate(sign * result.effect_size, ends, BOUNDED, kind)
    correlation = f"rank-biserial {symbol('r')} = {correlation}"
    # Where ties make the shift zero, it says nothing of the size of the effect.
    if np.isnan(result.estimate) or not (result.estimate or sample.alone or mu):
        writer.unneeded.update(["scale"] if letter != "W+" else [])
        return [*sentences, f"For {' against '.join(compared)}, {correlation}."]
    ends, scale = turned(sign, result.conf_int(writer.alpha)), Scale.of(data.recorded, sample.alone)
    shift = writer.estimate(sign * result.estimate, ends, scale, kind)
    estimator = "median" if letter == "S" else "Hodges-Lehmann estimate"
    return [
        *sentences,
        f"The {estimator} of {' minus '.join(compared)} was {shift}; {correlation}.",
    ]


def superiority_paragraph(
    data: Observations, sizes: tuple[int, int], n_strata: int, result: Any, writer: Writer
) -> list[str]:
    leaning = result._leaning(writer, result.statistic)
    size, finding = _two_groups(data, sizes, leaning, "tended to be")
    if data.blocks is not None:
        size += f" within {counted(n_strata, 'level')} of {variable(data.blocks.name)}"
    sentences = [Claim(data, "t", finding, sample=size).sentence(result, writer)]
    if data.blocks is None and not data.covariates:
        sentences.append(_typical_text(data, writer, result.statistic))
    sign = -1 if (leaning or result.estimate - 0.5) < 0 else 1
    value = 0.5 + sign * (result.estimate - 0.5)
    ends = 0.5 + turned(sign, np.subtract(result.conf_int(writer.alpha), 0.5))
    kind = "" if result.alternative == "two-sided" else "one-sided"
    chance = writer.estimate(value, ends, CHANCE, kind)
    if 0 < value < 1:
        chance += f" (win odds {writer.estimate(value / (1 - value))})"
    event = "a higher value for {} than for {}".format(*_signed_names(data)[::sign])
    return [*sentences, f"The probability of {event}, ties counting half, was {chance}."]


def median_paragraph(data: Observations, quantile: float, result: Any, writer: Writer) -> list[str]:
    side = "above" if data.options.ascending else "below"
    quantile = quantile if data.options.ascending else 1 - quantile
    cut = "median" if quantile == 0.5 else f"{count_text(quantile)} quantile"
    share = f"the share of {variable(data.response.name)} {side} the pooled {cut}"
    finding = f"that {share} differed by {variable(data.treatment_name)}"
    if result.alternative != "two-sided":
        finding = (
            f"that {higher_text(share, level_names(data.treatments), result._leaning(writer, 0))}"
        )
    counts, sizes = result.table.iloc[0].to_numpy(), data.layout.replicates
    details = [f"{k:,} of {n:,}" for k, n in zip(counts, sizes, strict=True)]
    texts = list(map(percent, counts / sizes))
    shares = values_text(
        "The shares", data.treatments, counts / sizes, texts, data.ordered, details
    )
    return [Claim(data, "chi2", finding, "median").sentence(result, writer), f"{shares}."]


def runs_paragraph(sample: Sample, result: Any, writer: Writer) -> list[str]:
    data, response = sample.data, variable(sample.data.response.name)
    if sample.alone:
        test, finding = "runs", f"of a departure from random order in {response}"
    else:
        test = "Wald-Wolfowitz runs"
        finding = f"that the distribution of {response} differed by {variable(data.treatment_name)}"
    sides = {"less": "; for too few runs", "greater": "; for too many runs", "two-sided": ""}
    size = sample_text(data).removesuffix(")") + sides[result.alternative] + ")"
    return [Claim(data, "R", finding, test, size).sentence(result, writer)]
