"""MEF's Boolean formulae as events."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import reduce
from xml.etree.ElementTree import Element

from pdd_rel.errors import ModelError, suggestion
from pdd_rel.formats import limits
from pdd_rel.formats.open_psa.definitions import EVENTS
from pdd_rel.formats.parts import constant
from pdd_rel.formats.xml_text import attribute
from pdd_rel.model.events import Event, atleast, xor

_REFERENCES = {*EVENTS, "event"}
_COUNTS = {"not": 1, "imply": 2}


def truth(element: Element) -> bool:
    value = attribute(element, "value").lower()
    if value not in ("true", "false", "1", "0"):
        raise ModelError(f"the value of <{element.tag}> must be true or false, not {value!r}.")
    return value in ("true", "1")


def whole_number(element: Element, key: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,9}", text := attribute(element, key)):
        raise ModelError(f"{key} of <{element.tag}> must be a whole number, not {text!r}.")
    return int(text)


def _at_least(element: Element, inputs: tuple[Event, ...]) -> Event:
    least = whole_number(element, "min")
    return atleast(least, inputs) if least else constant(True)


def _cardinality(element: Element, inputs: tuple[Event, ...]) -> Event:
    if (most := whole_number(element, "max")) < whole_number(element, "min"):
        raise ModelError("max of <cardinality> is below its min.")
    return _at_least(element, inputs) & (~atleast(most + 1, inputs) if most < len(inputs) else constant(True))


_CONNECTIVES: dict[str, Callable[[Element, tuple[Event, ...]], Event]] = {
    "and": lambda _, inputs: Event("and", inputs),
    "or": lambda _, inputs: Event("or", inputs),
    "not": lambda _, inputs: ~inputs[0],
    "nand": lambda _, inputs: ~Event("and", inputs),
    "nor": lambda _, inputs: ~Event("or", inputs),
    "xor": lambda _, inputs: reduce(xor, inputs),  # the standard makes these two associative
    "iff": lambda _, inputs: reduce(lambda one, other: ~xor(one, other), inputs),
    "imply": lambda _, inputs: ~inputs[0] | inputs[1],
    "atleast": _at_least,
    "cardinality": _cardinality,
}


def formula(element: Element, reference: Callable[[Element], Event], file: str, depth: int = 1) -> Event:
    tag = element.tag
    if tag in _REFERENCES or tag == "constant":
        if len(element):
            raise ModelError(f"<{tag}> cannot hold <{element[0].tag}>.")
        return constant(truth(element)) if tag == "constant" else reference(element)
    if tag not in _CONNECTIVES:
        raise ModelError(f"the connective <{tag}> is not supported.{suggestion(tag, [*_CONNECTIVES, *_REFERENCES])}")
    if not len(element) or len(element) != _COUNTS.get(tag, len(element)):
        raise ModelError(f"<{tag}> cannot take {len(element)} inputs.")
    limits.enforce(depth, limits.NESTING, file, "levels of nesting", "Give parts of the formula gates of their own.")
    return _CONNECTIVES[tag](element, tuple([formula(each, reference, file, depth + 1) for each in element]))
