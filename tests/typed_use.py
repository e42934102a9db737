"""What a user's type checker sees. mypy reads this file; an ignore that is not needed fails."""

# mypy: warn-unused-ignores

from typing import assert_type

import pandas as pd

import pdnonpar as pnp


def analyse(df: pd.DataFrame) -> None:
    res = assert_type(pnp.Blocks(df).fit("y ~ t | b", missing="raise"), pnp.RankResults)
    assert_type(pnp.Blocks(df).friedman("y ~ t | b", rng=1), pnp.RankResults)
    assert_type(pnp.Blocks(df).sign_test("y ~ 1"), pnp.SignResult)
    assert_type(res.pairwise(), pnp.PairwiseResults)
    pnp.Blocks(df).fit("y ~ t | b", mising="raise")  # type: ignore[call-arg]
    pnp.Blocks(df).kruskal("y ~ t", n_resample=99)  # type: ignore[call-arg]
    res.page(metod="exact")  # type: ignore[call-arg]
