"""Results share a methods sentence only where it is true of each. The calls say what is true."""

import pdnonpar as pnp


def methods(analysis, first, second):
    frame = pnp.datasets.load("teaching")
    call = getattr(frame.assign(retest=frame["score"] ** 2).blocks, analysis)
    results = {"a": call("score ~ method", **first), "b": call("retest ~ method", **second)}
    return pnp.collect(results).report(section="methods").split("We compared ")[1:]


def test_an_anova_of_the_response_is_not_said_to_be_on_ranks():
    quick = {"method": "asymptotic"}
    aligned, plain = methods("np_anova", {"on": "aligned", **quick}, {"on": "response", **quick})
    assert aligned.startswith("score between") and "on aligned ranks" in aligned
    assert plain.startswith("retest between") and "ranks" not in plain


def test_a_two_sided_test_is_not_said_to_be_one_sided():
    one, two = methods("rank_sum_test", {"alternative": "less"}, {})
    assert one.startswith("score between") and "one-sided" in one
    assert two.startswith("retest between") and "one-sided" not in two


def test_like_analyses_share_one_sentence():
    (both,) = methods("rank_sum_test", {}, {})
    assert both.startswith("score and retest between")
