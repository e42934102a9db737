"""Expected values: St. Laurent and Turk's paper, closed forms, quadrature and brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.stats import cauchy, expon, norm, t, uniform

import pdnonpar as pnp
from tests.support import all_printed, printed

RANK_TESTS = ["friedman", "orderings", "anderson", "page", "umbrella"]
CENTRED = expon(-math.log(2))
SPREAD = [norm(), norm(), norm(0, 5)]


@pytest.mark.parametrize(
    "laws, expected",
    [
        ([t(2), t(2), t(2, loc=1)], "0.41606 0.29003"),
        (SPREAD, "0.04296 0.33216"),
        ([t(2), t(2, scale=10), t(2, loc=1)], "0.14912 0.64005"),
        ([norm(), norm(1), norm(0, 20)], "0.24057 0.92401"),
        ([CENTRED, CENTRED, expon(-5 * math.log(2) - 1, 5)], "0.14735 0.50571"),
    ],
)
def test_reference_power(laws, expected):
    frame = pnp.power(laws, 20, alpha=0.038)
    assert list(frame) == ["test", "n_blocks", "critical_value", "size", "power", "se", "method"]
    assert list(frame["power"]) == all_printed(expected) and set(frame["method"]) == {"exact"}
    assert list(frame["critical_value"]) == pytest.approx([6.4, 11.8])
    assert list(frame["size"]) == all_printed("0.037397 0.037911")
    joint = pnp.joint_distribution(pnp.ordering_probabilities(laws), 20)
    tails = [
        joint.query(rule)["probability"].sum() for rule in ("friedman >= 6.4", "orderings >= 11.8")
    ]
    assert tails == all_printed(expected)


def test_the_f_test():
    heavy = pnp.power([t(2)] * 3, 20, 0.0377, "F", 40000, rng=0).iloc[0]
    assert [heavy["power"], heavy["size"]] == pytest.approx([0.027, 0.027], abs=0.003)
    row = pnp.power([norm(), norm(), norm(1)], 10, tests="F", n_simulations=40000, rng=0).iloc[0]
    expected = stats.ncf.sf(stats.f.isf(0.05, 2, 18), 2, 18, 10 * 2 / 3)
    assert row["power"] == pytest.approx(expected, abs=4 * row["se"])


@pytest.mark.parametrize("scales", [(1, 1, 5), (1, 500, 1), (1, 0.002, 22)])
def test_probabilities_of_centred_normals(scales):
    found = pnp.ordering_probabilities([norm(0, scale) for scale in scales])
    for ranks, chance in found.items():
        a, b, c = np.square(scales)[np.argsort(ranks)]
        orthant = 0.25 + math.asin(-b / math.sqrt((a + b) * (b + c))) / (2 * math.pi)
        assert chance == pytest.approx(orthant, abs=1e-8)
    assert pnp.ordering_probabilities(SPREAD)[3, 1, 2] == printed("0.04428")


@pytest.mark.parametrize("rates", [(1, 500, 3), (1, 2, 3, 4), (1, 2, 3, 4, 50, 0.1)])
def test_probabilities_of_exponentials(rates):
    found = pnp.ordering_probabilities([expon(0, 1 / rate) for rate in rates])
    for ranks, chance in found.items():
        ordered = np.array(rates)[np.argsort(ranks)]
        assert chance == pytest.approx((ordered[::-1] / np.cumsum(ordered[::-1])).prod(), abs=1e-7)


@pytest.mark.parametrize(
    "laws",
    [[cauchy(), cauchy(3, 500), t(0.5, -1)], [uniform(), stats.gamma(0.3), stats.laplace(0.5)]],
)
def test_probabilities_against_adaptive_quadrature(laws):
    levels = np.r_[1e-9, 1e-6, 1e-3, np.linspace(0, 1, 11), 1 - 1e-3, 1 - 1e-6, 1 - 1e-9]
    for ranks, chance in pnp.ordering_probabilities(laws).iloc[[0, 3, 4]].items():
        low, middle, high = (laws[i] for i in np.argsort(ranks))
        cuts = np.unique(middle.cdf([law.ppf(levels) for law in laws]))

        def integrand(u, low=low, middle=middle, high=high):
            x = middle.ppf(u)
            return low.cdf(x) * high.sf(x)

        pieces = (
            integrate.fixed_quad(integrand, a, b, n=100)[0] for a, b in itertools.pairwise(cuts)
        )
        assert chance == pytest.approx(sum(pieces), abs=1e-7)


@pytest.mark.parametrize("n, b", [(2, 6), (3, 5), (4, 3)])
def test_joint_distribution_against_brute_force(n, b):
    orderings = np.array(list(itertools.permutations(range(1, n + 1))))
    s = len(orderings)
    chances = np.random.default_rng(0).dirichlet(np.ones(s))
    chosen = np.array(list(itertools.product(range(s), repeat=b)))
    q = 12 / (b * n * (n + 1)) * (orderings[chosen].sum(axis=1) ** 2).sum(axis=1) - 3 * b * (n + 1)
    x = (np.eye(s)[chosen].sum(axis=1) ** 2).sum(axis=1) * s / b - b
    pairs, which = np.unique(np.column_stack([q, x]).round(8) + 0.0, axis=0, return_inverse=True)
    expected = np.column_stack([pairs, np.bincount(which.ravel(), chances[chosen].prod(axis=1))])
    np.testing.assert_allclose(pnp.joint_distribution(chances, b), expected, atol=1e-8)


@pytest.mark.parametrize(
    "n, b, q, x, tails",
    [(3, 40, 6.45, 11.6, "0.040241 0.040977"), (4, 5, 9.24, 47.8, "0.016671 0.016294")],
)
def test_joint_distribution_at_its_promised_sizes(n, b, q, x, tails):
    joint = pnp.joint_distribution([norm()] * n, b)
    found = [
        joint["probability"] @ (joint[name] >= c) for name, c in [("friedman", q), ("orderings", x)]
    ]
    assert found == all_printed(tails)


@pytest.mark.parametrize(
    "n, b, given", [(3, 12, False), (3, 12, True), (4, 4, False), (4, 4, True), (2, 60, False)]
)
def test_exact_and_simulated_power_agree(n, b, given):
    laws = [norm(), t(3, 0.4), expon(0, 3), norm(1, 0.2)][:n]
    assumed = pnp.ordering_probabilities(laws) if given else laws
    tests = RANK_TESTS[: 4 + (n > 2)]
    exact = pnp.power(assumed, b, 0.1, tests, method="exact")
    drawn = pnp.power(assumed, b, 0.1, tests, 20000, rng=0, method="simulated")
    assert (abs(exact["power"] - drawn["power"]) <= 4 * drawn["se"]).all()
    assert set(drawn["method"]) == {"simulated"} and exact["size"].equals(drawn["size"])
    null = pnp.power([norm()] * n, b, 0.1, tests)
    np.testing.assert_allclose(null["power"], null["size"], atol=1e-8)


def test_large_designs_attain_their_size():
    frame = pnp.power([norm()] * 13, 4, tests=["friedman", "page"], n_simulations=10000, rng=0)
    assert (abs(frame["power"] - frame["size"]) < 4 * frame["se"]).all()
    assert frame["size"].between(0.045, 0.05).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")
@pytest.mark.parametrize("test", RANK_TESTS)
def test_blocks_needed_is_the_least(test):
    laws = [norm(), norm(2), norm(0.9)]
    curve = pnp.power(laws, range(1, 41), tests=test).set_index("n_blocks")["power"]
    for target in 0.3, 0.6, 0.8:
        assert pnp.blocks_needed(laws, target, test) == (curve >= target).idxmax()


def test_blocks_needed_warns_of_a_dip_and_refuses_what_is_never_seen():
    with pytest.warns(pnp.DesignWarning, match="falls back to 0.880 at 25"):
        assert pnp.blocks_needed([norm(), norm(0.5), norm(1)], 0.89, "page") == 24
    with pytest.raises(pnp.DesignError, match="cannot detect"):
        pnp.blocks_needed(SPREAD, max_blocks=40)
    with pytest.raises(pnp.DesignError, match="Raise max_blocks"):
        pnp.blocks_needed(SPREAD, test="orderings", max_blocks=10)


def test_too_small_to_reject():
    with pytest.warns(pnp.DesignWarning, match="too small"):
        row = pnp.power(SPREAD, 2).iloc[0]
    assert (row["critical_value"], row["size"], row["power"]) == (np.inf, 0, 0)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_random_variables():
    laws = [stats.Normal(mu=0, sigma=sigma) for sigma in (1, 1, 5)]
    assert pnp.power(laws, 20, 0.038)["power"][1] == printed("0.33216")
    drawn = pnp.power(laws, 20, 0.038, method="simulated", n_simulations=5000, rng=0)
    assert drawn["power"][1] == pytest.approx(0.33216, abs=0.03)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([norm(), stats.poisson(3)], 9), "Distribution 2 gives ties"),
        (([norm(1e20), norm()], 9), "gives ties"),
        (([norm(), norm(0, -1)], 9), "valid"),
        (([norm()], 9), "at least two"),
        (([0.2] * 6, 9), "sum to one"),
        (([0.2] * 5, 9), "t! orderings"),
        (({(1, 1): 1.0}, 9), "not an ordering"),
        ((SPREAD, 9, 1.5), "alpha"),
        ((SPREAD, 0), "n_blocks"),
        ((SPREAD, 9, 0.05, "quade"), "friedman"),
        (([0.5, 0.5], 9, 0.05, "F"), "needs distributions"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        pnp.power(*arguments)


def test_power_curves():
    frame = pnp.power(SPREAD, [20, 5, 10])
    ax = pnp.plot_power(frame)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["friedman", "orderings"]
    np.testing.assert_allclose(ax.lines[1].get_ydata(), frame["power"][[4, 5, 3]])


def test_an_impossible_rejection_has_power_zero():
    assert pnp.power({(1, 2, 3): 1}, 4, tests="umbrella")["power"][0] == 0


def test_blocks_needed_for_the_f_test():
    b = np.arange(2, 99)
    # The distribution's own sf sets a spurious floating-point flag in SciPy 1.11.
    curve = 1 - special.ncfdtr(2, 2 * b - 2, b * 0.5, stats.f.isf(0.05, 2, 2 * b - 2))
    found = pnp.blocks_needed([norm(), norm(0.5), norm(1)], 0.82, "F", rng=0)
    assert found == b[curve >= 0.82][0]
