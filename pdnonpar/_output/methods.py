"""The methods paragraph: what was done, what to cite, and the version."""

from collections.abc import Iterable

import numpy as np

from pdnonpar._notes import paper_sentences
from pdnonpar._version import __version__

from .escapes import symbol
from .facts import Estimate, Pairs, Report, Test
from .names import joined
from .writer import Writer

VERSION = f"Analyses used pdnonpar {__version__}."


def _pvalue_source(test: Test) -> str:
    method = test.pvalue.method
    return "F-test" if test.symbol == "F" and method == "asymptotic" else method


def methods_paragraph(report: Report, writer: Writer, responses: str = "") -> str:
    """All but the `VERSION`, which ends the whole text. It may serve several ``responses``."""
    study, findings, response = report.study, report.findings, responses or writer.response
    text = f"We analysed {response}"
    if study.n_levels > 1:
        levels = f"{study.n_levels:,} {writer.levels_of(study.factors)}"
        text = f"We compared {response} {'among' if study.n_levels > 2 else 'between'}"
        text += f" the {levels}"
    estimates: Iterable[Estimate | None]
    if isinstance(findings, Pairs):
        methods, side = findings.methods[findings.tested], findings.side
        if findings.by_t:
            methods = np.where(methods == "asymptotic", "t-based", methods)
        estimates = [findings.estimates]
        if findings.by is not None:
            text += f" at each {writer.levels_of(findings.by.names, '')}"
    else:
        tests = findings.tested
        methods = np.array(list(map(_pvalue_source, tests)))
        side = any(x.side for x in tests)
        estimates = (estimate for test in tests for estimate in test.estimates)
    text += f" by {report.method}"
    if study.scores:
        text += f" on {study.scores}s"
    if study.block is not None:
        if study.within:
            text += f" within each {writer.block}"
        else:
            text += f", allowing for {writer.name(study.block)}"
    details = ["midranks for ties"] if study.scores else []
    if len(methods):
        kinds = f"{'one-sided ' if side else ''}{joined(dict.fromkeys(methods), word='or')}"
        article = "an" if kinds[0] in "aeF" else "a"  # asymptotic, exact, F-test
        pvalue = f"{kinds} {symbol('p')}-value"
        details.append(f"{pvalue}s" if len(methods) > 1 else f"{article} {pvalue}")
    sentences = [f"{text}{writer.adjusted()}{', with ' if details else ''}{joined(details)}."]
    if names := dict.fromkeys(estimate.described for estimate in estimates if estimate):
        sentences.append(f"The effect size{'s are' if len(names) > 1 else ' is'} {joined(names)}.")
    return " ".join([*sentences, *paper_sentences(report.notes, methods=True)])
