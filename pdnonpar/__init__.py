"""Rank-based analysis of designed experiments.

Importing the package gives every DataFrame the ``blocks`` accessor:

>>> import pdnonpar as pnp
>>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
>>> res.test
'Friedman'
"""

from . import _accessor, datasets  # noqa: F401
from ._errors import DesignError, DesignWarning, ExactLimitError, FormulaError
from ._inputs.design import Design
from ._model import NPAnova, RankModel
from ._planning.joint import joint_distribution
from ._planning.null import null_distribution
from ._planning.power import plot_power, power
from ._planning.probabilities import ordering_probabilities
from ._planning.sample_size import blocks_needed
from ._results import RankResults

__version__ = "0.1.0"

__all__ = [
    "Design",
    "DesignError",
    "DesignWarning",
    "ExactLimitError",
    "FormulaError",
    "NPAnova",
    "RankModel",
    "RankResults",
    "blocks_needed",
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
