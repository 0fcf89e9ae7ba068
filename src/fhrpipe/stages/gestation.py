"""Pass a recording's gestational age to the clinical reading."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from fhrpipe.core.arguments import gestation_weeks
from fhrpipe.io.datasets.spec import gestation_among
from fhrpipe.io.signals.header_values import header_values
from fhrpipe.stages.clinical import readings


def with_gestation(
    params: Mapping[str, Any] | None, weeks: object, name: str = "gestation_weeks"
) -> Mapping[str, Any] | None:
    """Return the user's settings with the gestational age, if the argument `name` gives one."""
    if weeks is None or not isinstance(params, Mapping | None):
        return params
    age = {"clinical.gestation_weeks": gestation_weeks(name, weeks)}
    return {**(params or {}), **age}


def readings_at_stated_age(*, path: str, params: Mapping[str, Any], **arguments: Any) -> xr.Dataset:
    """Run the `clinical` stage with the gestational age in the header of the file `path`.

    A public dataset's headers cannot be read while the run is planned, before they are downloaded.
    """
    weeks = gestation_among(header_values(Path(path))) or params["gestation_weeks"]
    return readings(params={**params, "gestation_weeks": weeks}, **arguments)
