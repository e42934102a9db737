"""Rank-based analysis of designed experiments.

Importing the package gives every DataFrame the ``blocks`` accessor. A formula names the response,
the treatment, and the block within which treatments are compared, such as a judge or a patient:

>>> import pdnonpar as pnp
>>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
>>> res.test
'Friedman'

Three calls take such a formula. They ask different questions, and so give different p-values.
Choose by your study, before you see the results:

``df.blocks.fit("y ~ treatment | block")``
    One factor, with or without blocks: products, doses, algorithms. Start here. It asks whether
    some treatment tends to rank higher, by the Kruskal-Wallis or Friedman test or a relative,
    with exact p-values in small studies.
``df.blocks.factorial("y ~ group * visit | subject")``
    Several crossed factors, between or within subjects, such as groups at several visits. It
    suits ratings, outliers and unequal spreads. Its p-values are approximate.
``df.blocks.np_anova("y ~ variety * dose | block / variety")``
    Split plots, strip plots and Latin squares, or several factors whose means matter. It gives
    the usual ANOVA of the response, and then explores spread and skewness.

``help(pnp.Blocks)`` also has the tests for one or two samples and for counts. Every such result
has ``summary()``, and ``report()`` for a paper. `blocks_needed` plans the size of a study.
"""

from . import datasets
from ._accessor import Blocks
from ._analyses.anova.model import NPAnova
from ._analyses.anova.results import NPAnovaResults
from ._analyses.collection.results import Collection, collect
from ._analyses.comparisons.results import PairwiseResults
from ._analyses.contrast import ContrastResult
from ._analyses.counts.results import CMHResults
from ._analyses.factorial.model import FactorialModel
from ._analyses.factorial.results import FactorialResults
from ._analyses.hypothesis import HypothesisResult
from ._analyses.one_factor.anderson import AndersonResult
from ._analyses.one_factor.components import PageResult
from ._analyses.one_factor.model import RankModel
from ._analyses.one_factor.orderings import OrderingsResult
from ._analyses.one_factor.pair_trends import JonckheereResult, MackWolfeResult
from ._analyses.one_factor.results import RankResults
from ._analyses.planning.assumptions import ordering_probabilities
from ._analyses.planning.joint import joint_distribution
from ._analyses.planning.null import NullDistribution, null_distribution
from ._analyses.planning.power import plot_power, power
from ._analyses.planning.sample_size import blocks_needed
from ._analyses.samples.results import (
    BrunnerMunzelResult,
    LocationResult,
    MedianResult,
    RankSumResult,
    SignResult,
)
from ._errors import DesignError, DesignWarning, ExactLimitError, FormulaError
from ._inputs.designs.one_factor import Design
from ._version import __version__ as __version__

__all__ = [
    "AndersonResult",
    "Blocks",
    "BrunnerMunzelResult",
    "CMHResults",
    "Collection",
    "ContrastResult",
    "Design",
    "DesignError",
    "DesignWarning",
    "ExactLimitError",
    "FactorialModel",
    "FactorialResults",
    "FormulaError",
    "HypothesisResult",
    "JonckheereResult",
    "LocationResult",
    "MackWolfeResult",
    "MedianResult",
    "NPAnova",
    "NPAnovaResults",
    "NullDistribution",
    "OrderingsResult",
    "PageResult",
    "PairwiseResults",
    "RankModel",
    "RankResults",
    "RankSumResult",
    "SignResult",
    "blocks_needed",
    "collect",
    "datasets",
    "joint_distribution",
    "null_distribution",
    "ordering_probabilities",
    "plot_power",
    "power",
]

# Tracebacks and warning filters then use the public names.
for _class in (DesignError, DesignWarning, ExactLimitError, FormulaError):
    _class.__module__ = __name__
