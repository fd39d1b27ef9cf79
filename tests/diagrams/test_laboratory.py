import functools
import itertools
import math
import re

import pytest
from hypothesis import given, settings
from pytest import approx

import pdd_rel as pr
from tests.brute_force import fails, joint_states, solve
from tests.random_models import UNREPAIRED, mission_of, random_model, seeds

ENCODINGS = ("binary", "forward", "backward", "one_hot")
DEMANDS = ("fails", "works", "network", "flow")


@settings(max_examples=12)
@given(seed=seeds)
def test_no_other_ordering_beats_optimal(seed):
    model = random_model(seed, (*UNREPAIRED, "repaired"), DEMANDS, repair="next_phase")
    others = [
        "auto",
        "dfs",
        "bandwidth",
        "force",
        "shortest_path",
        "sift",
        *itertools.permutations(model["components"]),
    ]
    for encoding in ENCODINGS:
        best, *rest = pr.compare_orderings(mission_of(model), ["optimal", *others], [encoding])
        assert best.nodes == min(each.nodes for each in rest)


def pairs(count):
    return pr.Mission(
        [pr.Phase("run", 1, fails=" | ".join(f"a{n} & b{n}" for n in range(count)))],
        components=[pr.Component(f"{side}{n}", rate=0.1) for side in "ab" for n in range(count)],
    )


def test_sizes_are_bryants_for_a_sum_of_pairs(backend):
    mission = pairs(6)
    table = pr.compare_orderings(
        mission, {"apart": lambda each: list(each.components), "optimal": "optimal"}, ["binary"]
    )
    assert [(each.ordering, each.nodes) for each in table] == [("apart", 2**7 - 2), ("optimal", 12)]


def test_a_candidate_over_its_budget_is_marked_and_the_rest_go_on():
    mission = pairs(24)
    table = pr.compare_orderings(
        mission, [list(mission.components), "optimal", "dfs"], ["binary"], memory_limit="20 MB"
    )
    assert [(each.status, each.nodes) for each in table] == [("over budget", None), ("over budget", None), ("ok", 48)]


@pytest.mark.parametrize(
    ("ordering", "message"),
    [
        ("bfs", "Did you mean 'dfs'"),
        (["a0"], "leaves out 'b0'"),
        (["a0", "b0", "a0"], "more than once"),
        (["a1"], "no component"),
    ],
)
def test_a_bad_ordering_is_refused(ordering, message):
    with pytest.raises(pr.ModelError, match=message):
        pr.analyze(pairs(1), ordering=ordering)


def test_shortest_path_puts_the_bridges_middle_link_last():
    ends = {"e": "xy", "a": "sx", "b": "xt", "c": "sy", "d": "yt", "direct": "st"}
    bridge = pr.Network([(*pair, pr.Component(name, rate=0.1)) for name, pair in ends.items()], ["s", "t"])
    (candidate,) = pr.compare_orderings(pr.Mission([pr.Phase("one", 1, network=bridge)]), ["shortest_path"], ["binary"])
    assert (candidate.order[0], candidate.order[-1]) == ("direct", "e")


def reed_operation(connective, f, g):
    """Table 1 of Reed et al. and their reduction rule. A node is ((component, mode, phase), failed, not failed)."""
    if isinstance(f, bool) or isinstance(g, bool):
        constant, other = (f, g) if isinstance(f, bool) else (g, f)
        return constant if constant == (connective == "or") else other
    f, g = (f, g) if f[0] <= g[0] else (g, f)

    def given_failed(node):
        while not isinstance(node, bool) and node[0][0] == f[0][0]:
            node = node[1] if node[0][:2] == f[0][:2] else node[2]
        return node

    high, low = (
        reed_operation(connective, f[1], given_failed(g)),
        reed_operation(connective, f[2], g[2] if f[0] == g[0] else g),
    )
    return low if given_failed(low) == high else (f[0], high, low)


@settings(max_examples=60)
@given(seed=seeds)
def test_the_forward_encoding_has_the_size_of_reeds_diagram(seed):
    model = random_model(seed, ("modes", "rate"), ("fails",), coherent=True)

    def build(logic, phase):
        kind, *rest = logic
        if kind in ("down", "mode"):
            modes = rest[1:] or model["components"][rest[0]].get("modes", [""])
            kind, inputs = "or", [((rest[0], mode, phase), True, False) for mode in modes]
        elif kind == "atleast":
            return build(("or", *(("and", *two) for two in itertools.combinations(rest, 2))), phase)
        else:
            inputs = [build(each, phase) for each in rest]
        return functools.reduce(functools.partial(reed_operation, kind), inputs)

    def nodes(node):
        return set() if isinstance(node, bool) else {node} | nodes(node[1]) | nodes(node[2])

    roots = [build(phase["fails"], index) for index, phase in enumerate(model["phases"]) if "fails" in phase]
    (candidate,) = pr.compare_orderings(mission_of(model), [sorted(model["components"])], ["forward"])
    assert candidate.nodes == len(nodes(functools.reduce(functools.partial(reed_operation, "or"), roots)))


@settings(max_examples=40)
@given(seed=seeds)
def test_the_implicants_sum_to_the_unreliability_and_the_paths_to_the_reliability(seed):
    model = random_model(seed, demands=DEMANDS, size=3)
    mission, unreliability = mission_of(model), solve(model).unreliability[-1]
    implicants, paths = pr.implicants(mission), pr.paths(mission)
    chances = [each.probability for each in implicants]
    assert (len(chances), sum(chances)) == (implicants.count, approx(unreliability))
    assert chances == sorted(chances, reverse=True)
    assert len({each.events for each in implicants}) == implicants.count
    assert (len(list(paths)), sum(each.probability for each in paths)) == (
        paths.count,
        approx(1 - unreliability, abs=1e-12),
    )


def test_implicants_read_as_events():
    valve = pr.Component("valve", modes={"open": pr.Mode(rate=0.1), "shut": pr.Mode(rate=0.2)})
    gen = pr.Component("gen", levels=[0, 50, 100], transitions=[(100, 50, 0.1), (50, 0, 0.1)])
    phases = [
        pr.Phase("climb", 1, fails=valve.down),
        pr.Phase("cruise", 1, fails=valve.mode("shut") & (gen.level < 100)),
    ]
    assert [str(each) for each in pr.implicants(pr.Mission(phases), ordering=[valve, gen])] == [
        "valve fails in climb",
        "valve fails shut in cruise, gen is at level 0 or 50 after cruise",
    ]


@settings(max_examples=25)
@given(seed=seeds)
def test_the_minimal_formula_equals_the_demand(seed):
    model = random_model(seed, demands=DEMANDS)
    formula = pr.minimal_formula(mission_of(model), "p0")
    for states in joint_states(model):

        def holds(literal, states=states):
            negated, name, mode, level = re.fullmatch(r"(~?)\(?(\w+)(?:\.(\w+)| <= (\d)|\(\))?\)?", literal).groups()
            state = states.get(name, "failed" if name == "always" else "ok")
            return (state == mode if mode else state <= int(level) if level else state != "ok") != bool(negated)

        assert any(all(map(holds, term.split(" & "))) for term in formula.split(" | ")) == fails(
            model["phases"][0], model, states
        )


def test_a_pyeda_expression_serves_as_logic():
    from pyeda.inter import ITE, Equal, Implies, Majority, Xor, expr2bdd, exprvars

    x = exprvars("x", 3)
    components = [pr.Component(f"x[{n}]", probability=p) for n, p in enumerate((0.1, 0.2, 0.3))]
    for expression in (Majority(*x), Xor(*x), Equal(*x), ITE(*x), Implies(x[0], ~x[1]), x[0] & ~x[0]):
        expected = sum(
            math.prod(each.probability if bit else 1 - each.probability for each, bit in zip(components, bits))
            for bits in itertools.product((0, 1), repeat=3)
            if expression.restrict(dict(zip(x, bits))).simplify().is_one()
        )
        for logic in (expression, expr2bdd(expression)):
            mission = pr.Mission([pr.Phase("run", 1, fails=logic)], components=components)
            assert pr.analyze(mission).unreliability == approx(expected)
