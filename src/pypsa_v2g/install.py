"""This module finds the workflow's files, and prepares to run them from there."""

import gc
import hashlib
import os
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
IS_CHECKOUT = not (PACKAGE / "workflow" / "Snakefile").is_file()
# A wheel carries the files that a checkout has at its root.
WORKFLOW = PACKAGE.parents[1] if IS_CHECKOUT else PACKAGE / "workflow"
SNAKEFILE = str(WORKFLOW / "Snakefile")
CONFIG_FILE = Path("config", "config.yaml")


def checksum(folder: Path, patterns: Iterable[str]) -> str:
    """Return a checksum of the names and contents of these files, wherever the folder lies and however old they are."""
    digest = hashlib.sha256()
    for path in sorted({path for pattern in patterns for path in folder.glob(pattern)}):
        digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()


def keep_kernels_outside() -> None:
    """Keep Numba from storing its compiled kernels beside an installed source. Call this before it is imported."""
    if not IS_CHECKOUT:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(platformdirs.user_cache_path("pypsa-v2g") / "numba"))


def pause_collector_in_job() -> None:
    """Stop the garbage collector if one of our scripts runs, until `runtime.log.job` starts it again.

    It would search the libraries in vain while they are imported, which costs a job up to a second.
    """
    if Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").is_relative_to(WORKFLOW / "scripts"):
        gc.disable()


def name_python_plainly() -> None:
    """Put a Python whose path needs quotes on PATH, as Snakemake hands `sys.executable` to a shell without them."""
    if " " in sys.executable or (os.name == "posix" and shlex.quote(sys.executable) != sys.executable):
        python = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", os.defpath)])
        sys.executable = python.name
