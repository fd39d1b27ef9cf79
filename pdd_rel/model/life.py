"""Life laws other than a constant rate."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pdd_rel.errors import ModelError, suggestion, within
from pdd_rel.model import checks


@dataclass(frozen=True)
class Weibull:
    """Survival to age t is exp(-(t / scale) ** shape)."""

    scale: float
    shape: float

    def __post_init__(self) -> None:
        with within("", "weibull"):
            scale = checks.number(self.scale, "scale", positive=True)
            checks.freeze(self, scale=scale, shape=checks.number(self.shape, "shape", positive=True))


@dataclass(frozen=True)
class Lognormal:
    """The logarithm of the life is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        with within("", "lognormal"):
            mu = checks.number(self.mu, "mu", low=-math.inf)
            checks.freeze(self, mu=mu, sigma=checks.number(self.sigma, "sigma", positive=True))


@dataclass(frozen=True)
class ScipyLaw:
    """A `scipy.stats` distribution by name and keyword parameters, which a file can hold.

    A distribution of the user's own has no such name: it is kept in `custom`, and cannot be saved.
    """

    name: str
    parameters: Mapping[str, float]
    custom: Any = None

    def __post_init__(self) -> None:
        given = checks.mapping(self.parameters, "parameters")
        values = {key: checks.number(value, key, low=-math.inf) for key, value in given.items()}
        checks.freeze(self, parameters=checks.FrozenMap(values))
        if math.isnan(self.distribution.support()[0]):
            raise ModelError(f"scipy.stats.{self.name} is not defined for {values}.")

    @cached_property
    def distribution(self) -> Any:
        if self.custom is not None:
            return self.custom
        from scipy import stats

        families = {key: each for key, each in vars(stats).items() if isinstance(each, _family_types())}
        if self.name not in families:
            raise ModelError(f"scipy.stats has no distribution {self.name!r}.{suggestion(self.name, families)}")
        try:
            return families[self.name](**self.parameters)
        except TypeError:
            keys = ", ".join(_parameter_names(families[self.name]))
            raise ModelError(f"scipy.stats.{self.name} takes {keys}, not {dict(self.parameters)}.") from None

    @property
    def discrete(self) -> bool:
        return not hasattr(self.distribution.dist, "pdf")

    @cached_property
    def below_zero(self) -> float:
        """The probability of a life that has ended at age 0."""
        with warnings.catch_warnings(action="ignore"):
            return float(self.distribution.cdf(0))

    @cached_property
    def loses_its_tail(self) -> bool:
        """Its survival is found as 1 minus something, and so has no digits in the tail."""
        with warnings.catch_warnings(action="ignore"):
            return not math.isclose(self.distribution.sf(self.distribution.isf(1e-20)), 1e-20, rel_tol=1e-6)

    @classmethod
    def of(cls, frozen: Any) -> ScipyLaw:
        """Wrap a frozen distribution, such as `scipy.stats.gamma(2, scale=500)`."""
        from scipy import stats

        family = getattr(frozen, "dist", None)
        if not isinstance(family, _family_types()):
            raise ModelError(f"expected a frozen scipy.stats distribution such as gamma(2, scale=500), not {frozen!r}.")
        name = frozen.dist.name
        if type(getattr(stats, name, None)) is not type(family):
            return cls(name, {}, frozen)
        return cls(name, {**dict(zip(_parameter_names(family), frozen.args)), **frozen.kwds})


def _family_types() -> Any:
    from scipy import stats

    return stats.rv_continuous, stats.rv_discrete


def _parameter_names(family: Any) -> list[str]:
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    return [*shapes, "loc", "scale"] if hasattr(family, "pdf") else [*shapes, "loc"]


Life = Weibull | Lognormal | ScipyLaw


def as_life(law: Any) -> Life:
    if isinstance(law, Life):
        return law
    with within("life", "life"):
        return ScipyLaw.of(law)
