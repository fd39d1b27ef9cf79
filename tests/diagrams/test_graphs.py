import math
import random
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from pytest import approx

import pdd_rel as pr
from tests.brute_force import Process, assert_agrees, joint_states, maximum_flow, solve
from tests.random_models import mission_of, random_component, random_graph, random_model, seeds


def one_phase(**demand):
    return pr.Mission([pr.Phase("run", 1, **demand)])


def unreliable(graph, probability=0.1):
    nx.set_edge_attributes(graph, probability, "probability")
    return graph


@pytest.mark.parametrize("kind", ["network", "flow"])
@settings(max_examples=25)
@given(seed=seeds)
def test_larger_graphs_of_independent_parts_agree_with_networkx(kind, seed):
    rng = random.Random(seed)
    components = {f"c{n}": random_component(rng, "rate", 1) for n in range(9 if kind == "network" else 7)}
    graph = random_graph(rng, components, kind, most_nodes=7, distinct=True)
    model = {"components": components, "phases": [{"name": "run", "duration": 3, kind: graph}]}
    assert_agrees(pr.analyze(mission_of(model)), solve(model))


@settings(max_examples=40)
@given(seed=seeds)
def test_the_distribution_of_the_maximum_flow_agrees_with_networkx(seed):
    model = random_model(seed, demands=("flow",))
    processes = [Process(name, model) for name in model["components"]]
    ends = {each.name: dict(zip(each.states, each.initial() @ each.transition(0, 0, 1))) for each in processes}
    expected = Counter()
    for states in joint_states(model):
        expected[maximum_flow(model["phases"][0]["flow"], model, states)] += math.prod(
            ends[n][s] for n, s in states.items()
        )
    found = pr.flow_distribution(mission_of(model), "p0")
    assert dict(zip(found.flows, found.probabilities)) == approx({flow: p for flow, p in expected.items() if p})
    assert found.expected == approx(sum(flow * p for flow, p in expected.items()))
    assert found.reliability(1.5) == approx(sum(p for flow, p in expected.items() if flow >= 1.5))


def test_the_complete_graph_matches_gilberts_recursion():
    connected = {1: 1.0}
    for n in range(2, 10):
        connected[n] = 1 - sum(math.comb(n - 1, k - 1) * connected[k] * 0.6 ** (k * (n - k)) for k in range(1, n))
    mission = one_phase(network=pr.Network(unreliable(nx.complete_graph(9), 0.6), "all"))
    assert pr.analyze(mission).reliability == approx(connected[9])


@pytest.mark.parametrize("terminals", [[(0, 0), (4, 4)], [(0, 0), (2, 3), (4, 1)], "all"])
def test_arcs_both_ways_are_as_reliable_as_links(terminals):
    """Satyanarayana's equivalence, which checks the two kinds of frontier state against each other."""
    grid = unreliable(nx.grid_2d_graph(5, 5), 0.2)
    directed = pr.Network(grid.to_directed(), list(grid) if terminals == "all" else terminals)
    expected = pr.analyze(one_phase(network=pr.Network(grid, terminals))).reliability
    assert pr.analyze(one_phase(network=directed)).reliability == approx(expected)
    if len(terminals) == 2:
        assert pr.analyze(one_phase(flow=pr.Flow(grid, *terminals, 1))).reliability == approx(expected)


def test_the_order_of_the_links_leaves_no_trace():
    links = [(a, b, pr.Component(f"{a}{b}", rate=0.1)) for a, b in nx.grid_2d_graph(4, 4).edges]
    shuffled = random.Random(0).sample(links, len(links))
    one, other = (
        pr.compare_orderings(one_phase(network=pr.Network(each, "all")), ["auto"]) for each in (links, shuffled)
    )
    assert [(each.order, each.nodes) for each in one] == [(each.order, each.nodes) for each in other]


@pytest.mark.parametrize(
    ("capacities", "demand", "met"),
    [
        ([0.1, 0.2], 0.3, True),
        ([0.1, 0.7], 0.8, True),
        ([1 / 3] * 3, 1, True),
        ([0.3], 0.1 + 0.2, True),
        ([math.pi, math.e], math.pi + math.e, True),
        ([1e-9, 1e9], 1e9, True),
        ([1e-20, 2e-20], 3e-20, True),
        ([0.1, 0.2], 0.300000000001, False),
        ([1e15, 1], 1e15 + 64, False),
    ],
)
def test_capacities_add_as_on_paper(capacities, demand, met):
    links = [("s", "t", pr.Component(f"c{n}", probability=0), each) for n, each in enumerate(capacities)]
    mission = one_phase(flow=pr.Flow(links, "s", "t", demand))
    assert pr.analyze(mission).reliability == pr.flow_distribution(mission).reliability(demand) == met


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_any_networkx_graph_will_do_and_its_links_carry_their_state(kind):
    graph = kind()
    graph.add_edge("s", "r", rate=0.1)
    graph.add_edge("r", "t", component=pr.Component("radio", rate=0.2))
    graph.add_node("r", rate=0.3)
    extra = 1
    if graph.is_multigraph():
        graph.add_edge("s", "r", rate=0.1)
        extra = 2 - math.exp(-0.2)
    phases = [pr.Phase(name, 1, network=pr.Network(graph.copy(), ["s", "t"])) for name in ("one", "two")]
    assert pr.analyze(pr.Mission(phases)).reliability == approx(math.exp(-1.2) * extra)


def test_terminals_that_no_path_joins_give_reliability_0_with_a_warning():
    links = [("a", "b", pr.Component("x", rate=0.1)), ("c", "d")]
    for demand in ({"network": pr.Network(links, ["a", "d"])}, {"flow": pr.Flow(links, "b", "a", 1, directed=True)}):
        with pytest.warns(pr.ModelWarning, match="no path") as caught:
            mission = one_phase(**demand)
        assert caught[0].filename == __file__
        assert pr.analyze(mission).reliability == 0


def test_a_graph_whose_attributes_name_no_component_is_pointed_out():
    with pytest.warns(pr.ModelWarning, match="never fails"):
        one_phase(network=pr.Network(nx.Graph([(0, 1, {"weight": 0.9})]), "all"))


def test_a_contact_plan_is_cut_where_the_links_in_view_change():
    x, y = pr.Component("x", rate=0.1), pr.Component("y", rate=0.2)
    phases = pr.contact_plan([("a", "b", x, [(0, 0.1 + 0.2), (0.3, 2)]), ("a", "b", y, [(1, 3)])], ["a", "b"])
    assert [(phase.name, phase.duration) for phase in phases] == [("0 to 1", 1), ("1 to 2", 1), ("2 to 3", 1)]
    assert pr.analyze(pr.Mission(phases, idle="frozen")).reliability == approx(math.exp(-0.1 - 0.4))
    with pytest.warns(pr.ModelWarning, match="no path"):
        gap = pr.Mission(pr.contact_plan([("a", "b", x, [(1, 2), (3, 4)])], ["a", "b"]))
    assert [phase.reliability for phase in pr.analyze(gap).phases] == approx([1, math.exp(-0.2), 0, 0])


@pytest.mark.parametrize("slip", ["Relay", "relay ", "relay."])
def test_a_slip_in_a_nodes_name_is_pointed_out(slip):
    with pytest.warns(pr.ModelWarning, match="two different nodes"):
        pr.Network([("s", "relay"), (slip, "t"), ("s", "t")], ["s", "t"])


def test_a_misspelt_attribute_of_one_edge_is_pointed_out():
    with pytest.warns(pr.ModelWarning, match="'rat'"):
        pr.Network(nx.Graph([(0, 1, {"rate": 0.1}), (1, 2, {"rat": 0.1, "weight": 2})]), "all")


def test_the_distribution_refuses_a_renewed_life_law_whatever_the_demand():
    pump = pr.Component("pump", life=pr.Weibull(10, 3), repair_rate=0.5)
    with pytest.raises(pr.ModelError, match="simulate"):
        pr.flow_distribution(one_phase(flow=pr.Flow([("s", "t", pump)], "s", "t", 0)))
