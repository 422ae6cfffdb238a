"""Full disks, read-only folders, stale files and two runs at once."""

import errno
import logging
import os
import pickle
import resource
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from snakemake.persistence import MetadataRecord
from snakemake.persistence.db import DbPersistence

from pypsa_v2g.errors import InputError, WriteError
from pypsa_v2g.jobs.market import _read_warm_start
from pypsa_v2g.runtime.files import atomic_path, read_pickle, write_pickle
from pypsa_v2g.runtime.log import job
from pypsa_v2g.runtime.records import DatabaseRecords
from pypsa_v2g.runtime.runs import Run, folder_in_use
from testkit.workflow import snakemake

NOISE = np.random.default_rng(1).random((200, 200))


def write_png(path):
    figure = Figure()
    figure.figimage(NOISE)
    figure.savefig(path)


WRITERS = {
    "csv": lambda path: pd.DataFrame(NOISE).to_csv(path),
    "nc": lambda path: xr.DataArray(NOISE).to_netcdf(path),
    "gpkg": lambda path: gpd.GeoSeries.from_xy(*NOISE.reshape(2, -1), crs=4326).to_file(path),
    "png": write_png,
}


@contextmanager
def files_up_to(size):
    """The system refuses a write as on a full disk, which a test cannot have without the right to mount one."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def log(tmp_path, monkeypatch):
    """A job takes over the root logger."""
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    yield str(tmp_path / "job.log")
    logging.captureWarnings(False)


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_write_without_room_is_explained_and_spares_the_old_file(tmp_path, suffix):
    target = tmp_path / f"result.{suffix}"
    target.write_text("finished")
    message = f"result.{suffix}: a limit on the size of files"
    with pytest.raises(WriteError, match=message), files_up_to(30_000), atomic_path(target) as path:
        WRITERS[suffix](path)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "finished"


def test_another_failure_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(PermissionError), atomic_path(tmp_path / "result.csv"):
        raise PermissionError(errno.EACCES, "of a file that is read")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.getuid() == 0, reason="root may write to any folder")
def test_a_read_only_folder_is_explained(tmp_path):
    tmp_path.chmod(0o555)
    with pytest.raises(WriteError, match="the folder is read-only"):
        write_pickle(1, tmp_path / "result.pickle")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_job_on_a_full_disk_ends_without_a_traceback(log, capsys):
    with pytest.raises(SystemExit), job("/dev/full", "test"):
        logging.info("This line has no room.")
        Path("/dev/full").write_text("Nor has this.")
    message = "[test] Error: Cannot write a temporary file: the disk is full. Free some space and run again.\n"
    assert capsys.readouterr().err == message


def test_an_interrupted_job_ends_without_a_traceback(log, capsys):
    with pytest.raises(SystemExit, match="130"), job(log, "test"):
        raise KeyboardInterrupt
    assert capsys.readouterr().err.startswith("[test] Interrupted.")


def test_a_run_without_room_does_not_start(tmp_path):
    with files_up_to(1_000_000):
        run = snakemake(tmp_path, {"name": "sample"}, "inputs")
    assert run.returncode != 0
    assert "The run cannot start. Cannot write" in run.stdout
    assert "Traceback" not in run.stdout
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("content", [b"", b"cpypsa_v2g.gone\nThing\n.", b"cpypsa_v2g.runtime.files\nGone\n."])
def test_a_pickle_that_cannot_be_loaded_asks_for_a_rebuild(tmp_path, content):
    (tmp_path / "old.pickle").write_bytes(content)
    with pytest.raises(InputError, match=r"old\.pickle is damaged, or from another version.*--forceall"):
        read_pickle(tmp_path / "old.pickle")


def test_a_mapped_pickle_reads_like_any_other_and_notices_a_lost_end(tmp_path):
    file = tmp_path / "mapped.pickle"
    arrays = [np.arange(3, dtype=np.int8), np.zeros(0), np.arange(600.0).reshape(20, 30).T, np.array(["a"], object)]
    write_pickle(arrays, file, mapped=True)
    read_pickle(file)[2][:] = 0
    assert [array.tolist() for array in read_pickle(file)] == [array.tolist() for array in arrays]
    file.write_bytes(file.read_bytes()[:-8])
    with pytest.raises(InputError, match=r"mapped\.pickle is damaged"):
        read_pickle(file)


def test_only_a_pickle_of_other_code_excuses_a_failure(tmp_path, log, capsys):
    (tmp_path / "old.pickle").write_bytes(pickle.dumps({"tables": 1}))
    with pytest.raises(SystemExit), job(log, "test"):
        read_pickle(tmp_path / "old.pickle")["new key"]
    assert "old.pickle, which another version of pypsa-v2g wrote. Run again with --forceall" in capsys.readouterr().err
    assert "KeyError" in Path(log).read_text()
    write_pickle({"tables": 1}, tmp_path / "new.pickle")
    with pytest.raises(KeyError), job(log, "test"):
        read_pickle(tmp_path / "new.pickle")["new key"]


@pytest.mark.parametrize("content", [None, b"cpypsa_v2g.gone\nThing\n."])
def test_a_pathway_goes_on_without_the_search_of_the_year_before(tmp_path, caplog, content):
    if content:
        (tmp_path / "work").mkdir()
        (tmp_path / "work" / "search_market_bcm_2025.pickle").write_bytes(content)
    assert _read_warm_start(tmp_path / "networks" / "market_bcm_2025.nc").end is None
    assert "search_market_bcm_2025.pickle is missing or unreadable" in caplog.text


def test_a_new_run_clears_up_only_when_nothing_of_the_old_one_lives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = Path("results/sample")
    first = Run(results)
    first.start([str(results / "a.csv")], [])
    traces = [results / ".partial-1-a.csv", *(Path(f".snakemake/locks/0.{kind}.lock") for kind in ("input", "output"))]
    of_another_workflow = [Path(f".snakemake/locks/1.{kind}.lock") for kind in ("input", "output")]
    for trace in (*traces, *of_another_workflow):
        trace.parent.mkdir(parents=True, exist_ok=True)
        trace.write_text(f"{results}/a.csv\n")
    of_another_workflow[1].write_text("paper.pdf\n")
    second = Run(results)
    second.close()
    assert (first.has_company, second.has_company) == (False, True)
    with folder_in_use():
        first.close()
        Run(results).close()
    queued = Path(".snakemake/incomplete/marker")
    queued.parent.mkdir()
    queued.write_text('{"external_jobid": "4711"}')
    Run(results).close()
    assert all(trace.exists() for trace in traces)
    queued.write_text('{"external_jobid": null}')
    Run(results).close()
    assert not any(trace.exists() for trace in traces)
    assert all(lock.exists() for lock in of_another_workflow)


def test_a_killed_run_is_cleared_up_in_snakemakes_database_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    database = DbPersistence()
    records = DatabaseRecords(database, MetadataRecord)
    results = Path("results/sample")
    finished, cut_off, missing = outputs = [f"{results}/{name}.csv" for name in "abc"]
    killed = Run(results, records)
    killed.start(outputs, [])
    database._write_locks("output", outputs)
    for output in outputs:
        database._write_record(output, MetadataRecord(code="the rule", record_format_version=6))
    results.mkdir(parents=True, exist_ok=True)
    for output in (finished, cut_off):
        Path(output).touch()
    database._mark_incomplete(cut_off, "4711")
    killed.close()
    Run(results, records).close()
    assert (records.cluster_jobs(), len(database._read_locks())) == (["4711"], 3)
    database._mark_incomplete(cut_off, None)
    Run(results, records).close()
    assert not database._read_locks()
    assert not records.is_incomplete(Path(cut_off))
    codes = [database._read_record(output).code for output in (finished, cut_off, missing)]
    assert codes == ["the rule", "unfinished", "unfinished"]


def test_a_result_is_kept_until_it_is_replaced_also_without_hard_links(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "as on exFAT")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    results = Path("results/sample")
    (results / "maps").mkdir(parents=True)
    (results / "maps/a.png").write_text("finished")
    for _ in range(2):
        run = Run(results)
        run.start([str(results / "maps")], [])
        if (results / "maps").exists():
            (results / "maps/a.png").unlink()
            (results / "maps").rmdir()
        run.close()
        assert (results / "previous/maps/a.png").read_text() == "finished"
    # A run with --touch succeeds without making what is missing.
    for is_made in (False, True):
        run = Run(results)
        run.start([str(results / "maps")], [])
        if is_made:
            (results / "maps").mkdir()
        run.end(has_failed=False)
        run.close()
        assert (results / "previous").exists() != is_made
