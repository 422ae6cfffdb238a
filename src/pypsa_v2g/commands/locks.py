"""Snakemake's lock does not say who holds it. Each run leaves a note, so that a dead run's lock can be told."""

import atexit
import contextlib
import json
import os
import shutil
import socket
import time
from pathlib import Path

import psutil

from pypsa_v2g.errors import name_some

_LOCKS = Path(".snakemake", "locks")
_NOTES = Path(".snakemake", "pypsa-v2g", "runs")
# From a run's note to its lock, and far more than clocks differ by.
_LONGEST_START_S = 600


def note_run(folder: Path) -> None:
    """To be called before Snakemake takes its lock. A run that is killed leaves the note behind."""
    own = folder / _NOTES / f"{socket.gethostname()} {os.getpid()}"
    # A folder that cannot be written is reported by those who need to write.
    with contextlib.suppress(OSError):
        if not is_locked(folder):
            for note in _notes(folder):
                is_old = time.time() > note.stat().st_mtime + _LONGEST_START_S
                if not _is_alive(note) if _host(note) == socket.gethostname() else is_old:
                    note.unlink()
        own.parent.mkdir(parents=True, exist_ok=True)
        own.touch()
        atexit.register(own.unlink, missing_ok=True)


def is_locked(folder: Path) -> bool:
    return any((folder / _LOCKS).glob("*.lock"))


def why_lock_may_hold(folder: Path) -> str | None:
    """None if whoever took the lock is surely dead."""
    notes = _notes(folder)
    if hosts := sorted({_host(note) for note in notes} - {socket.gethostname()}):
        return f"a run was started on {name_some(hosts)}, which cannot be seen from here"
    if alive := [_pid(note) for note in notes if _is_alive(note)] or _processes(folder, "snakemake"):
        return f"process {name_some(alive)} is still running there"
    if not notes:
        return "it is not known which run took the lock"
    if _has_cluster_jobs(folder):
        return "jobs on a cluster may still be queued or running"
    return None


def running_jobs(folder: Path) -> list[int]:
    """Jobs live on if only Snakemake itself is killed."""
    return _processes(folder, "job")


def release(folder: Path) -> None:
    shutil.rmtree(folder / _LOCKS, ignore_errors=True)


def _notes(folder: Path) -> list[Path]:
    return [note for note in (folder / _NOTES).glob("* *") if note.name.rpartition(" ")[2].isdecimal()]


def _host(note: Path) -> str:
    return note.name.rpartition(" ")[0]


def _pid(note: Path) -> int:
    return int(note.name.rpartition(" ")[2])


def _is_alive(note: Path) -> bool:
    try:
        process = psutil.Process(_pid(note))
        # A process that is clearly younger than the note only has the same number.
        is_the_same = process.pid != os.getpid() and process.create_time() < note.stat().st_mtime + _LONGEST_START_S
        return is_the_same and process.status() != psutil.STATUS_ZOMBIE
    except (psutil.NoSuchProcess, FileNotFoundError):
        return False
    except psutil.AccessDenied:
        return True


def _processes(folder: Path, kind: str) -> list[int]:
    """Those of a kind, snakemake or job, that work in the folder."""
    return [
        process.pid
        for process in psutil.process_iter(["cmdline", "cwd"])
        if process.pid != os.getpid()
        and process.info["cwd"] == str(folder.resolve())
        and _kind([Path(word) for word in process.info["cmdline"] or []]) == kind
    ]


def _kind(command: list[Path]) -> str | None:
    if not command or not command[0].name.lower().startswith(("python", "snakemake")):
        return None
    if any(word.parent.parts[-2:] == (".snakemake", "scripts") for word in command[1:2]):
        return "job"
    return "snakemake" if any(word.stem == "snakemake" for word in command[:3]) else None


def _has_cluster_jobs(folder: Path) -> bool:
    for marker in (folder / ".snakemake" / "incomplete").rglob("*"):
        with contextlib.suppress(OSError, ValueError):
            if json.loads(marker.read_bytes()).get("external_jobid"):
                return True
    return False
