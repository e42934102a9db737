"""The docstrings agree with the code. Expected values are the signatures, and what calls accept."""

import ast
import inspect
import re
from functools import cache, cached_property, partial

import pandas as pd
import pytest
from scipy.stats import norm

import pdnonpar as pnp
from pdnonpar._references import REFERENCES

CLASSES = {name: x for name in pnp.__all__ if inspect.isclass(x := getattr(pnp, name))}
MEMBERS = {
    f"{name}.{member}": getattr(owner, member)
    for name, owner in CLASSES.items()
    for member in dir(owner)
    if not member.startswith("_") and not issubclass(owner, Exception)
}
MODELS = "RankModel", "NPAnova", "FactorialModel"  # users call no other class but `Blocks`
CALLS = {name: x for name in pnp.__all__ if inspect.isfunction(x := getattr(pnp, name))}
CALLS |= {f"datasets.{name}": getattr(pnp.datasets, name) for name in pnp.datasets.__all__}
CALLS |= {name: member for name, member in MEMBERS.items() if callable(member)}
CALLS |= {name: CLASSES[name] for name in MODELS}

# Whatever returns a result is a test. A model's `fit` is described by its class.
TESTS = [
    name
    for name, call in CALLS.items()
    if re.search(r"Results?\b", str(inspect.signature(call).return_annotation))
    and name.split(".")[0] not in MODELS
    or name.endswith((".components", ".fit_many"))
    or name in MODELS
]


def section(owner, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(\n\n[\w ]+\n-+\n|\Z)", doc(owner), re.M | re.S)
    return found[1] if found else ""


def doc(owner):
    return inspect.cleandoc(owner.__doc__ or "")


def entries(owner, title):
    """The name, type and description of each entry."""
    return re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n    .*)*)", section(owner, title), re.M)


def choices(call):
    for name, kind, _ in entries(call, "Parameters"):
        if listed := re.match(r"\{(.*?)\}", kind):
            yield from ((name, value) for value in ast.literal_eval(f"[{listed[1]}]"))


@pytest.mark.parametrize("name", CALLS)
def test_parameters_follow_the_signature(name):
    call = CALLS[name]
    parameters = [p for p in inspect.signature(call).parameters.values() if p.name != "self"]
    described = entries(call, "Parameters")
    assert [entry[0] for entry in described] == [parameter.name for parameter in parameters]
    for parameter, (_, kind, text) in zip(parameters, described, strict=True):
        assert parameter.kind is not parameter.VAR_KEYWORD
        kind, _, default = kind.removesuffix(", that of the fit").partition(", default ")
        assert kind and text, parameter
        assert default == ("" if parameter.default is parameter.empty else repr(parameter.default))
    if name not in MODELS:
        returned = entries(call, "Returns")
        assert returned and returned[0][2]


def test_everything_public_has_a_summary():
    for name, owner in (CLASSES | MEMBERS | CALLS).items():
        if callable(owner) or isinstance(owner, property | cached_property):
            assert re.fullmatch(r"\S.*\.", doc(owner).partition("\n")[0]), name


@pytest.mark.parametrize("name", TESTS)
def test_a_test_has_its_hypothesis_references_and_an_example(name):
    call = CALLS[name]
    assert "null hypothesis" in " ".join(doc(call).split())
    cited = [
        " ".join(item.split()) for item in re.split("^- ", section(call, "References"), flags=re.M)
    ]
    assert cited[1:] and all(item.endswith(tuple(REFERENCES.values())) for item in cited[1:])
    assert "pnp.datasets.load(" in section(call, "Examples")


def test_every_reference_is_cited():
    cited = " ".join(" ".join(section(call, "References").split()) for call in CALLS.values())
    assert [key for key, reference in REFERENCES.items() if reference not in cited] == []


FORMULA, GROUPS = "seconds ~ method | player", "seconds ~ method"
FRAME = pnp.datasets.load("first_base").head(18)
TWO = FRAME[FRAME["method"] != "wide_angle"].astype({"method": str})


@cache
def owners():
    """An object of each public class."""
    res, two = FRAME.blocks.fit(FORMULA), TWO.blocks
    found = [FRAME.blocks, res, res.model, res.design, res.pairwise(), res.anderson(), res.page()]
    found += [res.orderings(), res.jonckheere(), res.mack_wolfe(), res.umbrella()]
    found += [res.contrast([1, -1, 0]), pnp.collect({"a": res, "b": res})]
    for model in pnp.NPAnova(FORMULA, FRAME), pnp.FactorialModel(FORMULA, FRAME):
        found += [model, model.fit()]
    found += [two.cmh("I(seconds > 5.5) ~ method"), pnp.null_distribution("friedman", 3, 4)]
    found += [two.sign_test(FORMULA), two.signed_rank_test(FORMULA), two.rank_sum_test(GROUPS)]
    found += [two.brunner_munzel_test(GROUPS), two.median_test(GROUPS)]
    return {type(owner).__name__: owner for owner in found}


@pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")
@pytest.mark.parametrize("name", [x for x in CLASSES if not issubclass(CLASSES[x], Exception)])
def test_every_attribute_is_described(name):
    described = [entry for base in CLASSES[name].__mro__ for entry in entries(base, "Attributes")]
    assert all(kind and text for _, kind, text in described)
    owner = owners()[name]
    plain = {
        member
        for member in dir(owner)
        if not member.startswith("_")
        and not isinstance(getattr(type(owner), member, None), property | cached_property)
        and not inspect.isroutine(getattr(owner, member))
    }
    assert plain == {entry[0] for entry in described}


def ready(name, option, value):
    """The call, with data that suit this value of an option."""
    owner, _, method = name.partition(".")
    if owner == "Blocks":
        return _on_a_frame(method)
    if name in MODELS or method == "from_formula":
        arrays = FRAME["seconds"], FRAME["method"], FRAME["player"]
        return partial(CALLS[name], *(arrays if name == "RankModel" else (FORMULA, FRAME)))
    if not method:
        given = {
            "power": {"distributions": [norm(), norm(1)], "n_blocks": 8},
            "null_distribution": {"statistic": "page", "n_treatments": 3, "n_blocks": 4},
        }
        return partial(CALLS[name], **given[name], n_simulations=100)
    call = getattr(owners()[owner], method)
    if value in ("steel-dwass", "brunner-munzel"):
        return FRAME.blocks.fit(GROUPS).pairwise
    if (owner, value) == ("Collection", "forest"):
        return pnp.collect({"a": owners()["RankSumResult"]}).plot
    needed = {
        "contrast": {"weights": [1, -1, 0]},
        "pairwise": {"control": "round_out"} if option == "alternative" else {},
        "plot": {"kind": "box"} if option == "pairs" else {},
    }
    return partial(call, **needed.get(method, {}))


def _on_a_frame(method):
    wide = FRAME.pivot(index="player", columns="method", values="seconds")
    frame, *arguments = {
        "fit_wide": [wide],
        "fit_many": [FRAME, ["seconds"], "method | player"],
        "durbin": [pnp.datasets.load("ice_cream"), "rank ~ variety | judge"],
        "kruskal": [FRAME.head(9), GROUPS],
        "mack_skillings": [FRAME.assign(player=FRAME.index // 6), FORMULA],
        "skillings_mack": [FRAME.iloc[1:], FORMULA],
        "cmh": [FRAME, "I(seconds > 5.5) ~ method | player"],
        "sign_test": [TWO, FORMULA],
        "signed_rank_test": [TWO, FORMULA],
        "rank_sum_test": [TWO, GROUPS],
        "runs_test": [TWO, GROUPS],
        "median_test": [TWO, GROUPS],
        "brunner_munzel_test": [pd.concat([TWO, TWO]), FORMULA],
    }.get(method, [FRAME, FORMULA])
    return partial(getattr(frame.blocks, method), *arguments)


WITH_CHOICES = {call: name for name, call in reversed(CALLS.items()) if any(choices(call))}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdnonpar.DesignWarning")
@pytest.mark.parametrize("name", sorted(WITH_CHOICES.values()))
def test_documented_choices_are_accepted(name):
    for option, value in choices(CALLS[name]):
        assert ready(name, option, value)(**{option: value}) is not None
