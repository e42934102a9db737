"""Normal scores and raw responses, against R's coin and enumeration."""

import numpy as np
import pytest
from scipy import stats

from tests.support import FORMULA, KINDS, Oracle, design, fit, formula, long, printed, tail


@pytest.mark.parametrize(
    "name, ranking, test, statistic",
    [
        ("corn", "normal", "van der Waerden", "25.1803"),
        ("corn", "none", "Fisher-Pitman", "24.8942"),
        ("first_base", "none", "Fisher-Pitman", "6.67568"),
    ],
)
def test_reference_values(name, ranking, test, statistic):
    res = fit(name, ranking=ranking)
    assert (res.test, res.statistic) == (test, printed(statistic))


@pytest.mark.slow
@pytest.mark.parametrize("levels", [None, 4])
@pytest.mark.parametrize("ranking", ["normal", "none"])
@pytest.mark.parametrize("kind", KINDS)
def test_against_enumeration(kind, ranking, levels):
    frame = design(kind, 0, levels).assign(y=lambda d: 0.1 * d["y"] + 0.7)
    blocks = frame.groupby("block")["y"]
    frame["normal"] = stats.norm.ppf(blocks.rank() / (blocks.transform("size") + 1))
    oracle = Oracle(frame, None, scores="y" if ranking == "none" else "normal")
    every, res = (
        oracle.everything(),
        frame.blocks.fit(formula(kind), ranking=ranking, method="exact"),
    )
    q, linear = oracle.q(oracle.T), oracle.contrasts()[0]
    assert (res.statistic, res.pvalue) == pytest.approx((q, tail(oracle.q(every), q)))
    assert res.page().pvalue == pytest.approx(tail(every @ linear, oracle.T @ linear))
    expected = tail(np.abs(oracle.z(every)).max(axis=1)[:, None], np.abs(oracle.z(oracle.T)))
    np.testing.assert_allclose(res.pairwise().table["pvalue"], expected)
    np.testing.assert_allclose(
        res.pairwise(method="permutation", rng=0).table["pvalue"], expected, atol=0.02
    )
    np.testing.assert_allclose(res.params, oracle.effects, atol=1e-12)
    assert res.params.between(*res.conf_int().to_numpy().T).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["first_base", "corn", "made_gaps"])
def test_no_word_of_ranks_without_them(name):
    res = fit(name, ranking="none", ascending=False)
    parts = res, res.pairwise(), res.pairwise("conover"), res.page(), res.umbrella()
    text = " ".join(f"{part.summary()} {part.report()}" for part in parts)
    ax = res.plot()
    assert "rank" not in (text + ax.get_xlabel() + ax.get_ylabel()).lower()


def test_tied_blocks_of_decimals_have_no_variance():
    with pytest.warns(match="constant"):
        assert long([[0.1] * 3, [0.7] * 3]).blocks.fit(FORMULA, ranking="none").df == 0
