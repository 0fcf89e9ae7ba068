"""Pass a recording's gestational age to the clinical reading."""

from collections.abc import Mapping
from typing import Any

from fhrpipe.core.arguments import gestation_weeks


def with_gestation(
    params: Mapping[str, Any] | None, weeks: object, name: str = "gestation_weeks"
) -> Mapping[str, Any] | None:
    """Return the user's settings with the gestational age, if the argument `name` gives one."""
    if weeks is None or not isinstance(params, Mapping | None):
        return params
    age = {"clinical.gestation_weeks": gestation_weeks(name, weeks)}
    return {**(params or {}), **age}
