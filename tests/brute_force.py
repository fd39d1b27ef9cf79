"""Reference answers on the joint state vector, from plain data. Nothing here uses the library."""

import itertools
import math
from functools import reduce
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import stats
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm


def states_of(component):
    """From the best to the worst."""
    if "levels" in component:
        return sorted(component["levels"], reverse=True)
    return ["ok", *component.get("modes", ["failed"])]


def is_down(component, state):
    return state == min(component["levels"]) if "levels" in component else state != "ok"


def holds(logic, model, states):
    kind, *rest = logic
    if isinstance(rest[0], str):
        state = states[rest[0]]
        if kind == "down":
            return is_down(model["components"][rest[0]], state)
        return state < rest[1] if kind == "<" else state >= rest[1] if kind == ">=" else state == rest[1]
    count = sum(holds(each, model, states) for each in rest)
    return {"and": count == len(rest), "or": count > 0, "atleast": count >= 2, "not": not count, "xor": count == 1}[
        kind
    ]


def connects(network, model, states):
    def up(name):
        return name is None or not is_down(model["components"][name], states[name])

    graph = nx.DiGraph() if network["directed"] else nx.Graph()
    graph.add_nodes_from(node for link in network["links"] for node in link[:2])
    terminals = list(graph) if network["terminals"] == "all" else network["terminals"]
    graph.add_edges_from(link[:2] for link in network["links"] if up(link[2]))
    graph.remove_nodes_from(node for node, name in network["nodes"].items() if not up(name))
    return all(each in graph for each in terminals) and all(nx.has_path(graph, terminals[0], t) for t in terminals)


def maximum_flow(flow, model, states):
    def capacity(name, full):
        if name is not None and "levels" in model["components"][name]:
            return states[name]
        return full if name is None or states[name] == "ok" else 0

    graph = nx.DiGraph()
    for tail, head, name, *size in flow["links"]:
        for node in (tail, head):
            graph.add_edge((node, "in"), (node, "out"), capacity=capacity(flow["nodes"].get(node), 1e9))
        for one, other in [(tail, head)] if flow["directed"] else [(tail, head), (head, tail)]:
            arc = (one, "out"), (other, "in")
            so_far = graph.edges[arc]["capacity"] if graph.has_edge(*arc) else 0
            graph.add_edge(*arc, capacity=so_far + capacity(name, size[0] if size else 1))
    return nx.maximum_flow_value(graph, (flow["source"], "in"), (flow["sink"], "out"))


def fails(phase, model, states):
    if "network" in phase:
        return not connects(phase["network"], model, states)
    if "flow" in phase:
        return maximum_flow(phase["flow"], model, states) < phase["flow"]["demand"]
    if "works" in phase:
        return not holds(phase["works"], model, states)
    return "fails" in phase and holds(phase["fails"], model, states)


def joint_states(model):
    components = model["components"]
    return [dict(zip(components, each)) for each in itertools.product(*map(states_of, components.values()))]


def names_in(phase):
    if graph := phase.get("network") or phase.get("flow"):
        return {link[2] for link in graph["links"]} | set(graph["nodes"].values())

    def names(logic):
        return {logic[1]} if isinstance(logic[1], str) else set().union(*map(names, logic[1:]))

    return names(phase.get("fails") or phase.get("works") or ("down", ""))


def life_of(mode):
    if "weibull" in mode:
        return stats.weibull_min(mode["weibull"][1], scale=mode["weibull"][0])
    return stats.lognorm(mode["lognormal"][1], scale=math.exp(mode["lognormal"][0])) if "lognormal" in mode else None


class Process:
    """One component. Time within a phase runs from 0 to 1."""

    def __init__(self, name, model):
        self.name, self.model, self.component = name, model, model["components"][name]
        self.states = states_of(self.component)
        self.modes = (
            [] if "levels" in self.component else list(self.component.get("modes", {0: self.component}).values())
        )
        self.lives = [life_of(mode) for mode in self.modes]

    def initial(self):
        if "levels" in self.component:
            given = dict(zip(self.component["levels"], self.component.get("probabilities", [])))
            return np.array([given.get(level, level == self.states[0]) for level in self.states], float)
        failed = [mode.get("probability", 0) for mode in self.modes]
        return np.array([1 - sum(failed), *failed])

    def times(self, index):
        """How long it ages in a phase, and how long it is under repair."""
        phase = self.model["phases"][index]
        stress = phase.get("stress", 1)
        stress = stress.get(self.name, 1) if isinstance(stress, dict) else stress
        idle = "ages" if self.name in names_in(phase) else self.component.get("idle", self.model.get("idle", "ages"))
        return phase["duration"] * stress * (idle == "ages"), phase["duration"] * (idle != "frozen")

    def age(self, index, time):
        return sum(self.times(before)[0] for before in range(index)) + time * self.times(index)[0]

    def generator(self, index, time=None):
        """Without a time, the life laws are left out."""
        ageing, mending = self.times(index)
        rates = np.zeros((len(self.states),) * 2)
        for source, target, rate in self.component.get("transitions", []):
            rates[self.states.index(source), self.states.index(target)] = rate * (
                ageing if target < source else mending
            )
        for state, (mode, life) in enumerate(zip(self.modes, self.lives), 1):
            rate, repair = (
                np.broadcast_to(mode.get(k, 0), len(self.model["phases"]))[index] for k in ("rate", "repair_rate")
            )
            rates[0, state], rates[state, 0] = rate * ageing, repair * mending
            if "survival" in mode:
                rates[0, state] = -math.log(mode["survival"][index])
            if life and time is not None and ageing:
                rates[0, state] = ageing * life.pdf(self.age(index, time)) / life.sf(self.age(index, time))
        return rates - np.diag(rates.sum(axis=1))

    def transition(self, index, start, end):
        if not any(self.lives):
            return expm(self.generator(index) * (end - start))

        def survival(time):
            laws = (life.sf(self.age(index, time)) / life.sf(self.age(index, start)) for life in self.lives if life)
            return math.prod(laws) * math.exp(self.generator(index)[0, 0] * (time - start))

        matrix = np.eye(len(self.states))
        matrix[0, :2] = survival(end), 1 - survival(end)
        for state in range(1, len(self.states)) if len(self.states) > 2 else ():
            matrix[0, state] = quad(
                lambda t, s=state: self.generator(index, t)[0, s] * survival(t), start, end, epsabs=0, epsrel=1e-11
            )[0]
        return matrix

    def views(self, index, start, end):
        """[seen, i, j], by the states that the component must keep out of in order not to be seen worse."""
        size, whole = len(self.states), self.transition(index, start, end)
        if not np.tril(self.generator(index), -1).any():
            return np.array([whole * (np.arange(size) == seen) for seen in range(size)])
        generator = self.generator(index) * (end - start)
        if "levels" in self.component:
            within = [np.zeros((size, size)) for _ in range(size + 1)]
            for worst in range(1, size + 1):
                within[worst][:worst, :worst] = expm(generator[:worst, :worst])
            return np.diff(within, axis=0)
        views = np.zeros((size, size, size))
        views[0, 0, 0] = math.exp(generator[0, 0])
        for mode in range(1, size):
            before_and_after = np.zeros((size + 1, size + 1))
            before_and_after[0, 0], before_and_after[0, 1 + mode] = generator[0, 0], generator[0, mode]
            before_and_after[1:, 1:] = generator
            views[mode, 0], views[mode, mode] = expm(before_and_after)[0, 1:], whole[mode]
        return views


class Answer(NamedTuple):
    unreliability: list  # at the end of each phase
    on_entry: list


def _kron(parts):
    return reduce(np.kron, parts)


def _continuously(processes, index, mass, failing, part):
    sizes = [len(each.states) for each in processes]

    def generator(time):
        parts = (
            [np.eye(math.prod(sizes[:n])), p.generator(index, time), np.eye(math.prod(sizes[n + 1 :]))]
            for n, p in enumerate(processes)
        )
        return sum(map(_kron, parts)) * ~failing[:, None]

    if not any(any(each.lives) for each in processes):
        return mass @ expm(generator(None) * part)
    # In the tenth root of time, a Weibull hazard of shape 0.7 is smooth.
    flow = lambda root, y: y @ generator(root**10) * 10 * root**9 if root else 0 * y  # noqa: E731
    return solve_ivp(flow, (0, part**0.1), mass, "DOP853", rtol=1e-11, atol=1e-16).y[:, -1]


def _by_views(processes, index, mass, failing, start, end):
    """The mass that goes on, and the mass that fails."""
    table = mass.reshape([len(each.states) for each in processes])
    for process in processes:
        table = np.tensordot(table, process.views(index, start, end), ([0], [1]))
    count = len(processes)
    table = table.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(len(mass), len(mass))
    return table[~failing].sum(axis=0), table[failing].sum()


def solve(model, continuous=False, subdivide=1, stop=None, given=None):
    """`stop` is (phase, part of it). `given` is (phase, test of the states): the answer is then conditional."""
    processes = [Process(name, model) for name in model["components"]]
    mass, failed, answer = _kron(each.initial() for each in processes), 0.0, Answer([], [])
    for index, phase in enumerate(model["phases"][: stop[0] + 1] if stop else model["phases"]):
        failing = np.array([fails(phase, model, states) for states in joint_states(model)])
        if given and given[0] == index:
            mass = mass * np.array([given[1](states) for states in joint_states(model)])
            if mass.sum() < 1e-14:
                return None
            mass, failed, answer = mass / mass.sum(), 0.0, Answer([], [])
        answer.on_entry.append(mass[failing].sum())
        part = stop[1] if stop and stop[0] == index else 1
        if continuous:
            mass = _continuously(processes, index, mass, failing, part)
            mass, failed = mass * ~failing, failed + mass[failing].sum()
        for step in () if continuous else range(subdivide):
            mass, lost = _by_views(
                processes, index, mass, failing, part * step / subdivide, part * (step + 1) / subdivide
            )
            failed += lost
        answer.unreliability.append(failed)
    return answer


def assert_agrees(result, answer, tolerance=1e-9):
    def close(got, want):
        np.testing.assert_allclose(got, want, rtol=tolerance, atol=1e-14)

    close(result.unreliability, answer.unreliability[-1])
    close(result.reliability + result.unreliability, 1)
    if result.phases:
        close([phase.unreliability for phase in result.phases], answer.unreliability)
        close([phase.failure_on_entry for phase in result.phases], answer.on_entry)
        close([phase.reliability + phase.unreliability for phase in result.phases], 1)
