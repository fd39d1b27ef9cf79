"""GraphML. Unlike networkx's reader, this one gives lines, applies a key's default and keeps entities off."""

from __future__ import annotations

from functools import partial
from xml.etree.ElementTree import Element

from pdd_rel.errors import ModelError
from pdd_rel.formats import limits
from pdd_rel.formats.files import File
from pdd_rel.formats.graphs import Drawing, Item
from pdd_rel.formats.xml_text import XmlFile, attribute

_UNSUPPORTED = {"hyperedge": "hyperedges", "locator": "graphs in other files"}


def read(file: File) -> Drawing:
    source = XmlFile(file)
    graphs = list(source.root.iter("graph"))
    if source.root.tag != "graphml" or len(graphs) != 1:
        raise ModelError(f"{file.name}: expected <graphml> with one <graph>; nested graphs are not supported.")
    for element in source.root.iter():
        if element.tag in _UNSUPPORTED:
            raise ModelError(f"{source.where(element)}: {_UNSUPPORTED[element.tag]} are not supported.")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in source.root.findall("key")}
    defaults: dict[str, dict[str | None, str]] = {"node": {}, "edge": {}}
    for key in source.root.findall("key[default]"):
        for kind in defaults.keys() & ({"node", "edge"} if key.get("for", "all") == "all" else {key.get("for")}):
            defaults[kind][key.get("id")] = key.findtext("default", "")
    default = graphs[0].get("edgedefault", "undirected").strip().lower()
    if default not in ("directed", "undirected"):
        raise ModelError(f"{source.where(graphs[0])}: edgedefault must be directed or undirected, not {default!r}.")

    def item(element: Element, *keys: str) -> Item:
        try:
            data = [(each.get("key"), each.text or "") for each in element.findall("data")]
            for key, _ in data:
                if key not in names:
                    raise ModelError(f"no <key> has the id {key!r}.")
            stated = dict(data)
            data += [pair for pair in defaults[element.tag].items() if pair[0] not in stated]
            ends = tuple(attribute(element, key) for key in keys)
        except ModelError as error:
            raise ModelError(f"{source.where(element)}: {error}") from None
        return Item(partial(source.where, element), ends, [(names[key], text.strip()) for key, text in data])

    nodes, edges = graphs[0].findall("node"), graphs[0].findall("edge")
    cells = len(nodes) * len(defaults["node"]) + len(edges) * len(defaults["edge"])
    limits.enforce(cells, limits.TABLE_CELLS, file.name, "default values in a graph")
    words = {"true": "directed", "1": "directed", "false": "undirected", "0": "undirected", "": default}
    kinds = {words.get(edge.get("directed", "").strip().lower()) for edge in edges}
    if len(kinds) > 1 or None in kinds:
        raise ModelError(f"{file.name}: a graph whose edges are not all directed, or all undirected, is not supported.")
    directed = kinds == {"directed"}
    return Drawing(directed, [item(n, "id") for n in nodes], [item(e, "source", "target") for e in edges]).checked()
