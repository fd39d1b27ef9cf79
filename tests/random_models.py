"""Small random missions as plain data, which the brute force reads, and the same as the library's classes."""

import random
import warnings

from hypothesis import strategies as st

import pdd_rel as pr

seeds = st.integers(0, 2**32)
UNREPAIRED = ("rate", "rates", "probability", "weibull", "lognormal", "survival", "modes", "levels", "degrading")
REPAIRED = ("repaired", "repaired_modes", "repaired_levels")
EXPONENTIAL = ("rate", "rates", "probability", "survival", "modes", "levels", "degrading")
LEVELS = [0, 1, 3]


def random_component(rng, kind, phases):
    def rate():
        return round(rng.uniform(0.01, 0.2), 3)

    def weibull():
        return {"weibull": (rng.uniform(5, 30), rng.choice([0.7, 1.5, 3]))}

    falls = [(3, 1, rate()), (1, 0, rate()), (3, 0, rate())][: rng.randint(2, 3)]
    component = {
        "rate": {"rate": rate(), **({"probability": rate()} if rng.random() < 0.3 else {})},
        "rates": {"rate": [rate() for _ in range(phases)]},
        "probability": {"probability": rate()},
        "weibull": weibull(),
        "lognormal": {"lognormal": (2.5, rng.choice([0.5, 1.2]))},
        "survival": {"survival": [1 - rate() for _ in range(phases)]},
        "modes": {"modes": {"open": {"rate": rate(), "probability": rate()}, "shut": {"rate": rate()}}},
        "worn_modes": {"modes": {"open": weibull(), "shut": rng.choice([{"rate": rate()}, weibull()])}},
        "levels": {"levels": LEVELS, "probabilities": [0.05, 0.25, 0.7]},
        "degrading": {"levels": LEVELS, "transitions": falls},
        "repaired": {"rate": rate(), "repair_rate": rng.choice([5 * rate(), [5 * rate() for _ in range(phases)]])},
        "repaired_modes": {"modes": {"open": {"rate": rate(), "repair_rate": 0.5}, "shut": {"rate": rate()}}},
        "repaired_levels": {"levels": LEVELS, "transitions": [*falls, (0, 3, 0.4), (1, 3, 0.2)]},
    }[kind]
    return component | ({"idle": rng.choice(["ages", "frozen", "repairs"])} if rng.random() < 0.3 else {})


def random_logic(rng, components, depth, coherent, modes=True):
    if depth == 0 or rng.random() < 0.2:
        name = rng.choice(list(components))
        if "levels" in components[name] and rng.random() < 0.7:
            return ("<", name, rng.choice([1, 3])) if coherent else (rng.choice(["<", "==", ">="]), name, 1)
        if "modes" in components[name] and modes and rng.random() < 0.7:
            return ("mode", name, rng.choice(["open", "shut"]))
        return ("down", name)
    kind = rng.choice(["and", "or", "atleast", *([] if coherent else ["not", "xor"])])
    count = {"not": 1, "xor": 2, "atleast": rng.randint(3, 4)}.get(kind, rng.randint(2, 3))
    return (kind, *(random_logic(rng, components, depth - 1, coherent, modes) for _ in range(count)))


def random_graph(rng, components, kind, most_nodes=5, distinct=False):
    names = list(components)
    spare = rng.sample(names, len(names))

    def component():
        return (spare.pop() if spare else None) if distinct else rng.choice([*names, *names, None])

    count = rng.randint(2, most_nodes)
    pairs = [(rng.randrange(n), n) for n in range(1, count)]
    pairs += [(rng.randrange(count), rng.randrange(count)) for _ in range(rng.randint(1, most_nodes))]
    nodes = {node: name for node in range(count) if rng.random() < 0.2 and (name := component())}
    links = []
    for tail, head in rng.sample(pairs, len(pairs)):
        name = component()
        sized = kind == "flow" and "levels" not in components.get(name, {})
        links.append((tail, head, name, *([rng.choice([0.5, 1, 2, 3])] if sized else [])))
    graph = {"links": links, "directed": rng.random() < 0.5, "nodes": nodes}
    if kind == "flow":
        return graph | {"source": 0, "sink": count - 1, "demand": rng.choice([0.5, 1, 2, 2.5])}
    terminals = [0, *rng.sample(range(1, count), rng.randint(1, min(3, count - 1)))]
    return graph | {"terminals": "all" if not graph["directed"] and rng.random() < 0.3 else terminals}


def random_model(seed, kinds=UNREPAIRED, demands=("fails", "works"), coherent=None, size=4, modes=True, **top):
    rng = random.Random(seed)
    coherent = rng.random() < 0.6 if coherent is None else coherent
    count = rng.randint(1, 3)
    components = {f"c{n}": random_component(rng, rng.choice(kinds), count) for n in range(rng.randint(2, size))}
    phases = []
    for number in range(count):
        phase = {"name": f"p{number}", "duration": rng.choice([0.5, 1, 2, 2, 3, 0])}
        kind = rng.choice([*demands] * 4 + [None] * bool(number))
        if kind in ("network", "flow"):
            phase[kind] = random_graph(rng, components, kind, distinct=rng.random() < 0.4)
        elif kind:
            logic = random_logic(rng, components, 2, coherent, modes)
            phase[kind] = logic if kind == "fails" else ("not", logic)
        if rng.random() < 0.4:
            phase["stress"] = rng.choice([2, {"c0": 3}, {"c1": 0}])
        phases.append(phase)
    return {"components": components, "phases": phases, "idle": rng.choice(["ages", "frozen", "repairs"]), **top}


def _fields(given):
    fields = dict(given)
    if "weibull" in fields:
        fields["life"] = pr.Weibull(*fields.pop("weibull"))
    if "lognormal" in fields:
        fields["life"] = pr.Lognormal(*fields.pop("lognormal"))
    if "modes" in fields:
        fields["modes"] = {name: pr.Mode(**_fields(mode)) for name, mode in fields["modes"].items()}
    return fields


def _event(logic, components):
    kind, *rest = logic
    if isinstance(rest[0], str):
        component = components[rest[0]]
        if kind in ("down", "mode"):
            return component.down if kind == "down" else component.mode(rest[1])
        return {"<": component.level < rest[1], "==": component.level == rest[1], ">=": component.level >= rest[1]}[
            kind
        ]
    inputs = [_event(each, components) for each in rest]
    if kind in ("not", "xor"):
        return ~inputs[0] if kind == "not" else pr.xor(*inputs)
    return pr.atleast(2, inputs) if kind == "atleast" else (pr.all_of if kind == "and" else pr.any_of)(inputs)


def mission_of(model):
    components = {name: pr.Component(name, **_fields(each)) for name, each in model["components"].items()}
    phases = []
    for phase in model["phases"]:
        demands = {key: _event(phase[key], components) for key in ("fails", "works") if key in phase}
        demands |= {
            key: kind(**phase[key]) for key, kind in (("network", pr.Network), ("flow", pr.Flow)) if key in phase
        }
        phases.append(pr.Phase(**phase | demands))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pr.ModelWarning)
        return pr.Mission(**model | {"components": components, "phases": phases})
