"""Pack a result of the sample for tests/test_formats.py. Series keep their first two days, and all else stays whole.

python tests/stored/shrink.py results/sample tests/stored/format_2.tar.xz

format_1.tar.xz is from commit 9526cb0: the target `tables` with SMALL of tests/workflow.py. Never make it anew.
"""

import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import xarray as xr

HOURS = 48
NETWORKS = ("market_bcm_2030.nc", "grid_bcm_2030.nc")


def shrink(results, folder):
    for name in ("inputs", "tables"):
        shutil.copytree(results / name, folder / name)
    for file in (results / "regions.gpkg", *results.glob("format.json")):
        shutil.copy(file, folder)
    for file in folder.glob("*/*.csv"):
        header, *rows = file.read_bytes().splitlines(keepends=True)
        if b"time_utc" in header:
            file.write_bytes(b"".join([header, *(row for row in rows if b"-01-01 " in row or b"-01-02 " in row)]))
    (folder / "networks").mkdir()
    for name in NETWORKS:
        network = xr.load_dataset(results / "networks" / name, decode_cf=False).drop_encoding()
        network.isel(snapshots=slice(HOURS)).to_netcdf(folder / "networks" / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, tarfile.open(sys.argv[2], "x:xz") as archive:
        shrink(Path(sys.argv[1]), Path(folder))
        archive.add(folder, ".")
