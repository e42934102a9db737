"""Read one sample, pairs or independent groups, and refuse what a test on them cannot use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.calls import from_formula
from pdnonpar._inputs.columns.column import Column
from pdnonpar._inputs.columns.factors import check_compared, read_factor
from pdnonpar._inputs.columns.response import Response, read_response
from pdnonpar._inputs.formulas.parsing import parse
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._notes import announce

from .one_factor import observe, repeated_cells


def _two_labels_or_numbers(column: Column) -> Response:
    try:
        return read_response(column)
    except DesignError as error:
        factor = read_factor([column])
        if len(factor.labels) > 2:
            raise DesignError(f"{error} A sequence of labels may have only two kinds.") from None
    return factor.as_response()


@dataclass(frozen=True, eq=False)
class Sample:
    """``alone`` is for ``y ~ 1``. ``n_incomplete`` counts the blocks that were dropped."""

    data: Observations
    alone: bool
    n_incomplete: int

    @classmethod
    def read(
        cls,
        formula: str,
        frame: pd.DataFrame,
        options: DataOptions,
        labels: bool = False,
        strata: bool = False,
    ) -> Sample:
        """``labels`` lets the response of ``y ~ 1`` be text of two kinds."""
        alone = parse(formula).treatment == "1"
        read = _two_labels_or_numbers if labels and alone else read_response
        records = from_formula(formula, frame, options, one_sample=True, read=read)
        if alone and records.block is not None:
            raise DesignError(
                f"{formula!r} has blocks but no groups. Write 'y ~ 1' for one sample, or "
                "'y ~ group | pair' for pairs."
            )
        data = observe(records, options, strata)
        announce(data.notes)
        given = data.layout.n_blocks if records.block is None else len(records.block.labels)
        return cls(data, alone, given - data.layout.n_blocks)

    @property
    def paired(self) -> bool:
        return self.data.blocks is not None

    def check_ascending(self, name: str) -> None:
        if not self.data.options.ascending:
            raise DesignError(
                f"ascending=False negates the response, which leaves the sign of {name} in doubt. "
                "Leave ascending out, and reverse the alternative instead."
            )

    def check_pairs_or_one_sample(self, test: str) -> None:
        if self.alone:
            return
        if not self.paired:
            raise DesignError(
                f"{test} needs one sample, 'y ~ 1', or pairs matched by a label, "
                "'y ~ group | pair', or in two columns, 'after - before ~ 1'. For independent "
                "groups use df.blocks.rank_sum_test, or df.blocks.fit for more than two."
            )
        self._check_count(test, two=True)
        layout = self.data.layout
        if not (layout.uniform and np.array_equal(layout.treatment[: layout.sizes[0]], [0, 1])):
            counts = [note.text for note in self.data.notes if note.kind == "counts"]
            centre = "median" if self.data.response.kind == "ordinal" else "mean"
            way_out = counts[0] if counts else f"Drop duplicates, or pass aggregate={centre!r}."
            raise DesignError(
                f"{test} needs one value of each group in a pair, but "
                f"{repeated_cells(self.data)}. {way_out}"
            )

    def check_groups(self, test: str, two: bool, strata: bool = False) -> None:
        if self.alone:
            raise DesignError(
                f"{test} compares groups: write 'y ~ group'. For one sample use "
                "df.blocks.sign_test or signed_rank_test."
            )
        if self.paired and not strata:
            raise DesignError(
                f"{test} is for independent groups and takes no '| block' term. For pairs use "
                "df.blocks.signed_rank_test, and for other blocks df.blocks.fit."
            )
        self._check_count(test, two)

    def _check_count(self, test: str, two: bool) -> None:
        name, labels = self.data.treatment_name, self.data.treatments
        check_compared(labels)
        if two and len(labels) > 2:
            raise DesignError(
                f"{test} compares two groups, but {name!r} has {counted(len(labels), 'group')}: "
                f"{listing(labels)}. Keep two of them, or use df.blocks.fit for all."
            )
