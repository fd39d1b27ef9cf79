"""A table with a row for each component."""

from __future__ import annotations

from pdd_rel.errors import ModelError, within
from pdd_rel.formats.columns import FAILURE_ROLES, failure_fields
from pdd_rel.formats.files import File
from pdd_rel.formats.parts import Parts
from pdd_rel.formats.tables import Table
from pdd_rel.model.component import Component

_ROLES = ("component", "description", *FAILURE_ROLES)
_LAWS = {"rate", "fit", "mtbf", "probability"}


def read_parts(file: File, sheet: str | None, time_unit: str | None) -> Parts:
    wanted = "a column name or component, and one of rate, MTBF, FIT and probability"
    table = Table(file, sheet, time_unit, _ROLES, lambda roles: "component" in roles and bool(roles & _LAWS), wanted)
    parts = Parts()
    for origin, value in table.rows():
        name = None
        try:
            if (name := value("component")) is None:
                raise ModelError("the row names no component.")
            with within(f"component {name!r}"):
                if not (fields := failure_fields(value)).keys() & _LAWS:
                    raise ModelError("the row has no rate, MTBF, FIT or probability.")
            parts.add("components", name, Component(name, description=value("description") or "", **fields), origin)
        except ModelError as error:
            parts.report(error, origin)
            parts.stand_in(name or "", origin)
            parts.blind |= name is None
    if not parts.components and not parts.problems:
        raise ModelError(f"{table.name}: the table has a header but no rows.")
    return parts
