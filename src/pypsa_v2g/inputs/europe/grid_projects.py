"""This module ties HVDC links and planned AC lines to stations of the map, and counts each project once."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from pypsa_v2g.errors import name_some
from pypsa_v2g.inputs.europe.grid_map import distances_km, graph, islands, nearest
from pypsa_v2g.inputs.europe.grid_national import FURTHER_LINES

logger = logging.getLogger(__name__)

MAP_YEAR = 2022
SNAP_KM = 60.0
BACKBONE_KM = 25.0
DETOUR = 1.2
SAME_ROUTE_DETOUR = 1.5
# Rows that repeat a link of a newer list, which is named.
REPEATED_LINKS = {
    "TYNDP2020_1_NEP_DC3": "DC3",
    "TYNDP2020_2_NEP_DC4": "DC4",
    "TYNDP2020_23_NEP_DC1": "DC1",
    "TYNDP2020_4": "DC21",
    "TYNDP2020_5": "DC25",
    "TYNDP2020_10": "DC2",
    "TYNDP2020_22": "DC5",
    "TYNDP2024_1229": "DC34 and DC35",
    "TYNDP2020_21": "TYNDP2024_285",
    "TYNDP2020_6": "Italy-Montenegro, which OpenStreetMap has with both poles",
    "TYNDP2020_29": "SACOI",
    "TYNDP2020_30": "SACOI",
    "TYNDP2020_36": "ElecLink",
    "TYNDP2018_25": "IFA2",
}
# The map has these under construction, but between other stations or on a winding route.
MAPPED_LINES = (*(f"TYNDP2020_{number}" for number in (50, 56, 113, 121, 122, 123)), "upgrade-12696", "upgrade-12697")
# Listed as completed in 2023, but absent from OpenStreetMap's links of 2024.
UNBUILT_LINKS = ("TYNDP2020_7",)
# OpenStreetMap has no dates. These are the links that opened after 2015, by the number of their relation.
OPENING_YEARS = {
    8185455: 2016,  # NordBalt
    15775538: 2018,  # Western Link
    8099179: 2019,  # Caithness-Moray
    8185420: 2019,  # COBRAcable
    8185487: 2019,  # Nemo Link
    8185767: 2019,  # Italy-Montenegro
    8193755: 2020,  # ALEGrO
    8184633: 2021,  # SydVästlänken
    10377412: 2021,  # IFA2
    13295785: 2021,  # North Sea Link
    16213216: 2021,  # NordLink
    15772117: 2022,  # ElecLink
    15781671: 2023,  # Viking Link
    15777152: 2024,  # Shetland
}
MOVED_ENDS = {
    # The list puts the station Isar on the upper river; TYNDP has it at Landshut.
    "DC5": (12.29, 48.66),
    "DC20": (12.29, 48.66),
    # The map has no grid on Corsica, so SACOI runs through from Sardinia to Tuscany.
    "relation/3391794-200-DC": (10.69, 43.05),
}
# National projects that no list has, after easterngreenlink1.co.uk and easterngreenlink2.co.uk.
FURTHER_LINKS = pd.DataFrame(
    [(2000, 2029, -2.41, 55.97, -1.39, 54.80), (2000, 2029, -1.79, 57.48, -1.00, 53.74)],
    index=["EGL1", "EGL2"],
    columns=["p_nom", "build_year", "x0", "y0", "x1", "y1"],
)
# The Danish half of the West Coast line starts at a border point that the map lacks. Join it to the German half.
MOVED_STARTS = {"TYNDP2020_47": (9.08, 54.47)}


def planned_lines(files: Mapping[str, Path], stations: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    """Return the 380 kV routes that the grid development plans add to those of the map."""
    new = pd.concat([read_projects(files[f"projects_{plan}_new_lines"]) for plan in ("tyndp2020", "nep")])
    for name, position in MOVED_STARTS.items():
        new.loc[name, ["x0", "y0"]] = position

    upgrades = read_projects(files["projects_tyndp2020_upgraded_lines"])
    old = routes.set_index("line").reindex(upgrades.index)
    upgrades = upgrades.assign(
        bus0=old.bus0,
        bus1=old.bus1,
        length_km=old.length_km,
        num_parallel=upgrades.num_parallel - old.circuits.where(old.voltage_kv == 380, 0),
    )
    upgrades = upgrades[upgrades.bus0.notna() & (upgrades.num_parallel > 0)].add_prefix("upgrade-", axis=0)
    further = _as_routes(pd.concat([upgrades, _snap_to_stations(FURTHER_LINES, stations, routes)]), routes)
    added = pd.concat([new_routes(new, stations, routes), further])
    return added[~added.index.isin(MAPPED_LINES)]


def new_routes(projects: pd.DataFrame, stations: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    """Return the projects as routes between stations, without those that the map shows already."""
    new = _snap_to_stations(projects, stations, routes)
    on_map = _is_on_map(new, stations, routes)
    if on_map.any():
        logger.info("%d planned lines are on the map already: %s.", on_map.sum(), name_some(new.index[on_map]))
    return _as_routes(new[~on_map], routes)


def hvdc_links(files: Mapping[str, Path], stations: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Return the existing and planned HVDC links. Each ends at the nearest station whose lines can carry its power."""
    planned = [read_projects(files[f"projects_{plan}_new_links"]) for plan in ("nep", "manual", "tyndp2020")]
    links = pd.concat([_read_existing_links(files), *planned, FURTHER_LINKS]).drop([*REPEATED_LINKS, *UNBUILT_LINKS])
    for name, position in MOVED_ENDS.items():
        links.loc[name, ["x1", "y1"]] = position
    island = islands(stations.index, lines)
    rows = []
    remote = []
    for name, link in links.iterrows():
        built = lines[(lines.build_year <= link.build_year) & (link.build_year <= lines.last_year)]
        rating_mw = pd.concat([built.groupby(end).rating_mw.sum() for end in ("bus0", "bus1")]).groupby(level=0).sum()
        sites = stations.assign(island=island, rating_mw=rating_mw).dropna()
        ends = [_converter_station(sites, link[f"x{end}"], link[f"y{end}"], link.p_nom) for end in "01"]
        if None in ends or ends[0] == ends[1]:
            remote.append(name)
        else:
            rows.append((str(name).removeprefix("relation/"), *ends, float(link.p_nom), int(link.build_year)))
    logger.info("Left out %d HVDC links to places without a mapped grid: %s.", len(remote), name_some(remote))
    return pd.DataFrame(rows, columns=["link", "bus0", "bus1", "rating_mw", "build_year"])


def read_projects(path: Path) -> pd.DataFrame:
    """Return a list of projects by name, without those that are only under consideration."""
    projects = pd.read_csv(path, index_col=0).rename(index=str)
    return projects[projects.project_status != "under_consideration"]


def _as_routes(projects: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    return projects.assign(line=projects.index, voltage_kv=380, circuits=projects.num_parallel)[routes.columns]


def _read_existing_links(files: Mapping[str, Path]) -> pd.DataFrame:
    links = pd.read_csv(files["osm_links"], index_col="link_id")
    buses = pd.read_csv(files["osm_buses"], index_col="bus_id")
    positions = {f"{axis}{end}": links[f"bus{end}"].map(buses[axis]) for axis in "xy" for end in "01"}
    years = [OPENING_YEARS.get(int(relation), 0) for relation in links.index.str.extract(r"(\d+)")[0]]
    return links[["p_nom"]].assign(build_year=years, **positions)


def _converter_station(sites: pd.DataFrame, lon: float, lat: float, rating_mw: float) -> str | None:
    km = pd.Series(distances_km(pd.DataFrame({"lon": [lon], "lat": [lat]}), sites)[0], sites.index)
    close = km[(km <= SNAP_KM) & (sites.island == sites.island[km.idxmin()])]
    close = close[sites.zone[close.index] == sites.zone[km.idxmin()]]
    if close.empty:
        return None
    # One and a half times the link leaves about the usual security margin.
    strong = close[sites.rating_mw[close.index] >= 1.5 * rating_mw]
    return str((close if strong.empty else strong).idxmin())


def _snap_to_stations(projects: pd.DataFrame, stations: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    """Tie each end to a 380 kV station close by, or else the nearest. Drop what has no length or lies off the map."""
    backbone = stations[stations.index.isin(routes.loc[routes.voltage_kv == 380, ["bus0", "bus1"]].stack())]

    def snap(end: int) -> tuple[np.ndarray, np.ndarray]:
        places = projects.rename(columns={f"x{end}": "lon", f"y{end}": "lat"})
        strong, strong_km = nearest(places, backbone)
        closest, km = nearest(places, stations)
        return np.where(strong_km <= BACKBONE_KM, strong, closest), km

    bus0, km0 = snap(0)
    bus1, km1 = snap(1)
    direct_km = distances_km(stations.loc[bus0], stations.loc[bus1]).diagonal()
    # The stated lengths often cover a whole project of several rows.
    snapped = projects.assign(bus0=bus0, bus1=bus1, direct_km=direct_km, length_km=DETOUR * direct_km)
    return snapped[(bus0 != bus1) & (np.maximum(km0, km1) <= SNAP_KM)]


def _is_on_map(projects: pd.DataFrame, stations: pd.DataFrame, routes: pd.DataFrame) -> np.ndarray:
    """Return whether the map shows each project already, as a nearly direct 380 kV path that is new or was due."""
    starts, ends = stations.index.get_indexer(projects.bus0), stations.index.get_indexer(projects.bus1)

    def has_path(among: pd.DataFrame) -> np.ndarray:
        km = dijkstra(graph(stations.index, among), False, starts)[np.arange(len(projects)), ends]
        return km <= SAME_ROUTE_DETOUR * projects.direct_km.to_numpy()

    backbone = routes[routes.voltage_kv == 380]
    in_service = has_path(backbone[backbone.build_year == 0])
    was_due = (projects.build_year <= MAP_YEAR).to_numpy()
    return has_path(backbone[backbone.build_year > 0]) | (has_path(backbone) & (was_due | ~in_service))
