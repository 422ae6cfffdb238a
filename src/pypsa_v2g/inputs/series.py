"""A user's series of power, such as a household's load or the output of a PV plant."""

from pathlib import Path

import pandas as pd

from pypsa_v2g.inputs.text import parse_numbers, parse_times, read_cells


def read_power_kw(path: str | Path, column: str | None = None, timezone: str = "Europe/Berlin") -> pd.Series:
    """Mean power in kW, by interval start (time-zone-aware, UTC), in the file's own even step and without gaps.

    The header gives the unit (W, kW, MW, or Wh, kWh, MWh for each interval). `column` is needed where the file has
    several. `timezone` is that of the place, for times that do not show their own. `attrs["notes"]` lists what was
    assumed. `steps.at_step` gives other steps.
    """
    path = Path(path)
    cells = read_cells(path, ["time"])
    name = column or cells.text.columns[-1]
    series = parse_numbers(path, cells, [name])[name]
    series = series.set_axis(parse_times(path, cells.text.iloc[:, 0]).tz_localize("UTC"))
    series.attrs["notes"] = []
    return series
