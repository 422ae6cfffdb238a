"""The command `pypsa-v2g run` starts Snakemake, with the defaults and tidying up that a user would have to know of."""

import argparse
import contextlib
import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path

import yaml
from snakemake.cli import args_to_api, parse_args, parse_config
from snakemake.exceptions import CliException, WorkflowError
from snakemake.utils import available_cpu_count

from pypsa_v2g import install
from pypsa_v2g.commands.leftovers import wait_for_leftovers
from pypsa_v2g.commands.outcome import outcome
from pypsa_v2g.commands.progress import LOGGER, showing_progress
from pypsa_v2g.commands.project import config_files
from pypsa_v2g.commands.stages import stages_of_rules
from pypsa_v2g.config import Config
from pypsa_v2g.config.load import merged
from pypsa_v2g.config.text import read_config, read_configs
from pypsa_v2g.errors import UserError
from pypsa_v2g.jobs.plan import is_small
from pypsa_v2g.runtime.files import atomic_path
from pypsa_v2g.runtime.memory import available_mb
from pypsa_v2g.studies.registry import load_config

_STATE = Path(".snakemake", "pypsa_v2g", "run")
_FULL_LOG = "--full-log"
_FLAGS_OF_THE_LOG = ("dryrun", "touch", "logger", "verbose", "printshellcmds", "show_failed_logs", "debug", "debug_dag")
_CODE = ("**/*.py", "workflow/Snakefile", "workflow/rules/**/*.smk", "workflow/config/config.yaml", "workflow/**/*.csv")


def run(argv: Sequence[str]) -> int:
    """Run Snakemake in this process, so that signals reach it and it reads its flags and profiles as usual."""
    wants_full_log = _FULL_LOG in argv
    argv = [word for word in argv if word != _FULL_LOG]
    try:
        parser, arguments = parse_args(["--snakefile", install.SNAKEFILE, *argv])
        if added := default_flags(arguments):
            parser, arguments = parse_args([*added, "--snakefile", install.SNAKEFILE, *argv])
        folder = Path(arguments.directory or "")
        files = _config_files(arguments, folder)
        overrides = parse_config(arguments.config)
        arguments.configfile = _readable(files, overrides, folder)
        if not (arguments.dryrun or arguments.unlock):
            wait_for_leftovers(folder)
        is_ours = str(arguments.snakefile) == install.SNAKEFILE
        if is_ours and not install.IS_CHECKOUT:
            arguments.snakefile = _workflow_copy(folder) / "Snakefile"
        is_brief = is_ours and not wants_full_log and not needs_full_log(arguments)
        config = _usable_config(arguments.configfile, overrides, folder) if is_brief else None
        if _run_with_progress(arguments, parser, config, folder) if config else args_to_api(arguments, parser):
            return 0
    except (CliException, WorkflowError, ValueError) as error:
        raise UserError(str(error)) from None
    if is_ours:
        _explain_targets(arguments.targets)
    return 1


def needs_full_log(arguments: argparse.Namespace) -> bool:
    """Tell whether flags ask for Snakemake's own log, or the jobs run where their messages do not reach us."""
    is_local = arguments.executor in (None, "local")
    return not is_local or arguments.quiet is not None or any(getattr(arguments, flag) for flag in _FLAGS_OF_THE_LOG)


def _usable_config(files: Sequence[Path], overrides: dict[str, object], folder: Path) -> Config | None:
    """Return the run's config, or None if it is faulty, which the workflow will explain."""
    with contextlib.suppress(UserError), contextlib.chdir(folder if folder.is_dir() else Path()):
        return load_config(merged(read_config(install.WORKFLOW / install.CONFIG_FILE), *read_configs(files), overrides))
    return None


def _run_with_progress(
    arguments: argparse.Namespace, parser: argparse.ArgumentParser, config: Config, folder: Path
) -> bool:
    arguments.logger = [LOGGER]
    with showing_progress(is_small(config)) as listener:
        listener.has_succeeded = args_to_api(arguments, parser)
    if listener.has_succeeded and listener.is_a_run:
        is_partial = arguments.until or arguments.omit_from or arguments.allowed_rules
        wants_atlas = not is_partial and (not arguments.targets or "all" in arguments.targets)
        print(outcome(config, folder, listener.outputs, wants_atlas))
    return listener.has_succeeded


def _explain_targets(targets: Iterable[str]) -> None:
    """Raise a UserError for a mistyped target, of which Snakemake has only said that no rule makes such a file."""
    rules = list(stages_of_rules())
    for target in targets:
        if target.endswith((".yaml", ".yml")):
            raise UserError(f"{target} is no target. Write --configfile before it.")
        if re.fullmatch(r"[\w-]+", target) and target not in rules:
            similar = "".join(f" Did you mean {name}?" for name in get_close_matches(target.lower(), rules, n=1))
            raise UserError(f"{target} is no target.{similar} `pypsa-v2g run --list-target-rules` lists them.")


def default_flags(arguments: argparse.Namespace) -> list[str]:
    """Return flags for what neither the command line nor a profile has set."""
    flags = [] if arguments.ignore_incomplete else ["--rerun-incomplete"]
    if "all" in arguments.targets and len(arguments.targets) > 1 and not arguments.prioritize:
        # The atlas would otherwise wait among the many jobs of a study.
        flags += ["--prioritize", "all"]
    if arguments.executor in (None, "local"):
        if arguments.cores is None and arguments.jobs is None:
            flags += ["--cores", str(available_cpu_count())]
        if not arguments.resources:
            flags += ["--resources", f"mem_mb={available_mb():.0f}"]
    return flags


def _config_files(arguments: argparse.Namespace, folder: Path) -> list[Path]:
    """Return the config files of the run. As in Snakemake, --directory may be missing, and a checkout needs none."""
    further = [Path(file).absolute() for file in arguments.configfile or []]
    skips_default = getattr(arguments, "replace_workflow_config", False) or not (folder / install.CONFIG_FILE).exists()
    if skips_default and (further or Path.cwd() == install.WORKFLOW):
        return further
    return config_files(folder, further)


def _readable(files: Sequence[Path], overrides: dict[str, object], folder: Path) -> list[Path]:
    """Return the files, with a copy in place of each that is empty or not UTF-8 with plain spaces, for Snakemake."""
    configs = read_configs(files)
    readable = [
        file if keys and _is_plain(file) else _as_utf8(keys, folder) for file, keys in zip(files, configs, strict=True)
    ]
    if readable != files:
        # The workflow would blame the copy.
        with contextlib.chdir(folder):
            load_config(merged(read_config(install.WORKFLOW / install.CONFIG_FILE), *configs, overrides), files)
    return readable


def _is_plain(file: Path) -> bool:
    try:
        return not {"\0", "\xa0"} & set(file.read_text(encoding="utf-8"))
    except UnicodeDecodeError:
        return False


def _as_utf8(keys: dict[object, object], folder: Path) -> Path:
    text = yaml.safe_dump(keys, sort_keys=False)
    copy = (folder / _STATE / f"config-{hashlib.sha256(text.encode()).hexdigest()[:12]}.yaml").absolute()
    with atomic_path(copy) as path:
        path.write_text(text, encoding="utf-8")
    return copy


def _workflow_copy(folder: Path) -> Path:
    """Return the folder's copy of the workflow, which is only renewed when the installed code differs.

    Snakemake reruns a job whose script is newer than its result, and installing makes every script new.
    """
    copy = (folder / _STATE / "workflow").absolute()
    stamp = folder / _STATE / "code.sha256"
    code = install.checksum(install.PACKAGE, _CODE)
    if stamp.exists() and stamp.read_text() == code and copy.exists():
        return copy
    # File by file, as a run that was started at the same moment may be reading them.
    is_first = not stamp.exists()
    for old in copy.rglob("[!.]*"):
        if old.is_file() and not (install.WORKFLOW / old.relative_to(copy)).exists():
            old.unlink(missing_ok=True)
    for source in install.WORKFLOW.rglob("*"):
        if source.is_file() and source.suffix != ".pyc":
            with atomic_path(copy / source.relative_to(install.WORKFLOW)) as target:
                shutil.copyfile(source, target)
                if is_first:
                    # Results that Snakemake has made from the install itself stay valid.
                    os.utime(target, (source.stat().st_atime, source.stat().st_mtime))
    with atomic_path(stamp) as target:
        target.write_text(code)
    return copy
