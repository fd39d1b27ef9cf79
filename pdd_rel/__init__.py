"""Exact reliability of phased missions, on decision diagrams."""

from pdd_rel.errors import ModelError, ModelWarning, TooLargeError
from pdd_rel.model.common_cause import CommonCause
from pdd_rel.model.component import Component, Mode, Transition
from pdd_rel.model.contacts import contact_plan
from pdd_rel.model.events import Event, all_of, any_of, atleast, xor
from pdd_rel.model.gate import Gate
from pdd_rel.model.life import Lognormal, Weibull
from pdd_rel.model.mission import Mission
from pdd_rel.model.network import Flow, Network
from pdd_rel.model.phase import Phase, SubMission

__version__ = "0.1.0"

__all__ = [
    "CommonCause",
    "Component",
    "Event",
    "Flow",
    "Gate",
    "Lognormal",
    "Mission",
    "Mode",
    "ModelError",
    "ModelWarning",
    "Network",
    "Phase",
    "SubMission",
    "TooLargeError",
    "Transition",
    "Weibull",
    "all_of",
    "any_of",
    "atleast",
    "contact_plan",
    "xor",
]
