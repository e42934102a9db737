"""What the results of the three models share: names, keywords, and what they mean."""

import inspect

import numpy as np
import pytest

import pdnonpar as pnp
from tests.support import load

FORMULA = "seconds ~ method | player"
MODELS = {"fit": pnp.RankModel, "factorial": pnp.FactorialModel, "np_anova": pnp.NPAnova}
KEYWORDS = {
    "pairwise": "control alpha p_adjust alternative",
    "contrast": "weights alternative",
    "components": "degree scores",
    "describe": "alpha",
    "summary": "alpha",
    "report": "format digits alpha",
    "report_table": "format digits comparisons alpha",
    "plot": "kind ax alpha",
    "to_frame": "",
}
# For the models that can have several factors
TERM_KEYWORDS = {
    "pairwise": "term by",
    "contrast": "term",
    "components": "factor by",
    "describe": "term",
    "report_table": "term",
    "plot": "term",
}


@pytest.mark.parametrize("call", MODELS)
def test_the_three_models_share_names_and_keywords(call):
    frame = load("first_base").eval("seconds = seconds - 0.2 * (method == 'wide_angle')")
    res = getattr(frame.blocks, call)(FORMULA)
    assert isinstance(res.model, MODELS[call]) and res.model.formula == FORMULA
    assert res.nobs == 54 and res.model.fit().to_frame().equals(res.to_frame())

    for name, keywords in KEYWORDS.items():
        parameters = inspect.signature(getattr(res, name)).parameters
        wanted = keywords.split() + (TERM_KEYWORDS.get(name, "").split() if call != "fit" else [])
        assert set(wanted) <= set(parameters), name
        required = [p.name for p in parameters.values() if p.default is p.empty]
        assert required == ["weights"] * (name == "contrast"), name
        assert "alpha" not in parameters or parameters["alpha"].default == 0.05

    # The wide angle is by far the quickest way round.
    pairs = res.pairwise(control="round_out", alternative="less", alpha=0.1)
    assert pairs.alternative == "less" and pairs.table["diff"].iloc[-1] < 0
    assert pairs.table["reject"].iloc[-1] and pairs.alpha == 0.1
    found = res.contrast("(round_out + narrow_angle) / 2 - wide_angle", alternative="greater")
    same = res.contrast({"round_out": 0.5, "narrow_angle": 0.5, "wide_angle": -1}, "greater")
    assert found.weights.tolist() == [0.5, 0.5, -1] and found.estimate > 0
    assert found.pvalue == same.pvalue < 0.05
    trends = res.components(degree=2)
    assert trends.index[:2].tolist() == ["linear", "quadratic"]
    assert trends.loc["linear", "pvalue"] < 0.05 and "method" in trends
    assert res.describe(alpha=0.1)["n"].tolist() == [18] * 3
    if call == "np_anova":
        np.testing.assert_allclose(res.fittedvalues + res.resid, frame["seconds"])
    else:
        for attribute in res.bse, res.tvalues, res.pvalues, res.conf_int(), res.cov_params():
            assert attribute.index.equals(res.params.index)

    plt = pytest.importorskip("matplotlib.pyplot")
    for kind in "effects", "box":
        ax = plt.subplots()[1]
        assert res.plot(kind=kind, ax=ax, alpha=0.1) is ax and ax.has_data()
