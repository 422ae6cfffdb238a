"""Installed outside the checkout. The environments borrow this one's libraries, so nothing is downloaded."""

import ast
import html
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
import yaml
from numba.core.caching import InTreeCacheLocator

from testkit.workflow import ROOT, SMALL

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
WORKFLOW = ["Snakefile", "rules", "scripts", "config", "resources"]


def call(*command, cwd=None, **variables):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    run = subprocess.run(
        command,
        cwd=cwd,
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert run.returncode == 0, run.stdout
    return run.stdout


class Install:
    def __init__(self, folder, source):
        venv.create(folder, symlinks=True)
        self.bin, self.cache = folder / "bin", folder.with_name("cache")
        packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
        # A folder in a .pth file is not searched for further ones, so the checkout stays out of sight.
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        options = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-cache-dir"]
        call(self.bin / "python", "-m", "pip", "install", *options, source)
        self.package = packages / "pypsa_v2g"

    def __call__(self, folder, *arguments, program="pypsa-v2g"):
        return call(self.bin / program, *arguments, cwd=folder, XDG_CACHE_HOME=str(self.cache))

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.package.rglob("*")}

    def borrow_solver_kernels(self):
        """Spare it half a minute of compiling. Numba takes a kernel only if its source has the same content."""
        checkout = ROOT / "src" / "pypsa_v2g"
        for kernel in (checkout / "solvers").rglob("*.nb[ic]"):
            module = self.package / kernel.parents[1].relative_to(checkout) / "__init__.py"
            folder = self.cache / "pypsa-v2g" / "numba" / InTreeCacheLocator.get_suitable_cache_subpath(module)
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(kernel, folder)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("source") / "dépôt git"
    folder.mkdir()
    for name in ["pyproject.toml", "README.md", "LICENSE", ".gitignore", "src", *WORKFLOW]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """It is built from the sdist, which is thereby tested too."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    return Install(tmp_path_factory.mktemp("install") / "mes programmes é", wheel)


@pytest.fixture(scope="module")
def project(installed, tmp_path_factory):
    """A folder that has run as far as the cars, which need numba."""
    folder, before = tmp_path_factory.mktemp("project") / "études à moi", installed.files()
    installed(folder.parent, "init", folder.name)
    (folder / "config" / "config.yaml").write_text(yaml.safe_dump(SMALL))
    installed(folder, "run", "--until", "build_vehicles")
    assert len(list(folder.glob("results/sample/work/vehicles_*.pickle"))) == 1
    assert installed.files() == before
    assert list(installed.cache.rglob("*.nbi"))
    return folder


def test_the_wheel_carries_the_workflow_and_the_templates(wheel, source):
    def files(top, name):
        found = [path for path in [top / name, *(top / name).rglob("*")] if path.is_file()]
        return {path.relative_to(top).as_posix() for path in found if "__pycache__" not in path.parts}

    expected = {f"pypsa_v2g/workflow/{file}" for name in WORKFLOW for file in files(source, name)}
    carried = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert carried == expected | files(source / "src", "pypsa_v2g")


def test_another_install_from_git_carries_on_and_only_new_code_reruns(project, source, tmp_path):
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
        call(*git, *arguments, cwd=source)
    other = Install(tmp_path / "ailleurs é", f"git+{source.as_uri()}")
    assert other(project, "--version") == f"pypsa-v2g {PROJECT['version']}\n"
    assert "build_inputs" not in other(project, "run", "-n", "--until", "build_vehicles")
    with (other.package / "finance.py").open("a") as file:
        file.write("# A later release\n")
    assert "build_inputs" in other(project, "run", "-n", "--until", "build_vehicles")


def test_every_library_that_is_imported_is_a_dependency():
    """The borrowed libraries would hide a missing one."""
    imported = set()
    for file in [*(ROOT / "src").rglob("*.py"), *(ROOT / "scripts").rglob("*.py")]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            imported |= {alias.name for alias in node.names} if isinstance(node, ast.Import) else set()
            imported |= {node.module} if isinstance(node, ast.ImportFrom) else set()
    libraries = {name.split(".")[0] for name in imported} - {*sys.stdlib_module_names, "pypsa_v2g"}
    declared = {re.match(r"[\w-]+", line)[0] for line in PROJECT["dependencies"]}
    providers = {name: {dist.lower() for dist in dists} for name, dists in packages_distributions().items()}
    assert sorted(name for name in libraries if not declared & providers.get(name, {name})) == []


def test_the_citation_and_the_workflow_of_github_are_in_step():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation.keys() >= {"cff-version", "message", "title", "authors"}
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
    scripts = [ROOT / ".ci" / "run", ROOT / ".github" / "workflows" / "ci.yml"]
    ours, githubs = (" ".join(re.findall(r"\bmake ([a-z ]*[a-z])", script.read_text())) for script in scripts)
    assert ours == "pins lint docs test"
    assert githubs == "lint pins docs coverage"


def test_the_sample_runs_from_the_wheel(installed, project):
    before = installed.files()
    installed.borrow_solver_kernels()
    assert "No problems found" in installed(project, "check")
    printed = installed(project, "run").splitlines()
    summary = pd.read_csv(project / "results/sample/tables/summary.csv", index_col="scenario")
    assert 0 < summary.system_cost_eur["bcm"] < summary.system_cost_eur["ref"]
    atlas = (project / "results/sample/report/index.html").read_text(encoding="utf-8")
    assert "<svg" in atlas
    assert len(printed) < 80 and all(line.isprintable() for line in printed)
    assert printed[-1] == "Atlas: results/sample/report/index.html"
    findings = [line[2:-1] for line in printed if line.startswith("- ")]
    assert len(findings) == 3 and findings[0].startswith(f"{summary.saving_eur['bcm'] / 1e9:.2f} billion EUR")
    assert all(finding in html.unescape(re.sub("</?strong>", "", atlas)) for finding in findings)
    assert installed.files() == before
