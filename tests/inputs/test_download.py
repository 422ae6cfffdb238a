import hashlib
import socket
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from pypsa_v2g.errors import DownloadError, InputError
from pypsa_v2g.inputs import download
from pypsa_v2g.inputs.download import address, fetch
from pypsa_v2g.inputs.sources import Source, read_register

REGISTER = Path(__file__).parents[2] / "resources" / "sources.csv"
DATA = b"hour,mw\n" + b"1,2\n" * 50_000
PAGE = b"<!DOCTYPE html><html><body>Please log in</body></html>"
COMMIT = "a" * 40
SOURCE = Source(
    "load", "owner/data", COMMIT, "by year/load #1 (ä).csv", hashlib.sha256(DATA).hexdigest(), "MIT", "us", False, "MW"
)
URL_PATH = f"/owner/data/{COMMIT}/by%20year/load%20%231%20%28%C3%A4%29.csv"
# status, body, and the length that the server announces
ANSWERS = {
    "good": (200, DATA, len(DATA)),
    "missing": (404, PAGE, len(PAGE)),
    "busy": (503, PAGE, len(PAGE)),
    "page": (200, PAGE, len(PAGE)),
    "broken off": (200, DATA[:100_000], len(DATA)),
    "half": (200, DATA[:100_000], 100_000),
    "stalled": (200, DATA[:100_000], len(DATA)),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.answers.pop(0) if self.server.answers else "good"
        if answer != "silent":
            status, body, length = ANSWERS[answer]
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)
        if answer in ("silent", "stalled"):
            self.server.finished.wait()

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def no_waits_or_proxies(monkeypatch):
    monkeypatch.setattr(download, "RETRY_WAITS_S", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.asked, server.finished = [], [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def target(tmp_path):
    return tmp_path / "cache" / SOURCE.file_name


def folder_with(tmp_path, content):
    file = tmp_path / "mirror" / SOURCE.repo / COMMIT / SOURCE.path
    file.parent.mkdir(parents=True, exist_ok=True)
    if content is not None:
        file.write_bytes(content)
    return str(tmp_path / "mirror")


def test_default_address_is_github():
    assert address(SOURCE) == "https://raw.githubusercontent.com" + URL_PATH


@pytest.mark.parametrize("suffix", ["", "/"])
def test_download_encodes_the_path_and_shows_progress(server, target, suffix, capsys):
    fetch(SOURCE, target, server.url + suffix)
    assert target.read_bytes() == DATA
    assert server.asked == [URL_PATH]
    assert "100%" in capsys.readouterr().err


def test_good_file_is_kept_and_corrupt_file_is_fetched_again(server, target):
    fetch(SOURCE, target, server.url)
    fetch(SOURCE, target, server.url)
    assert len(server.asked) == 1
    target.write_bytes(DATA[:-1])
    fetch(SOURCE, target, server.url)
    assert target.read_bytes() == DATA


@pytest.mark.parametrize(
    ("answer", "tries", "message"),
    [
        ("missing", 1, "answers 404"),
        ("page", 1, "is an HTML page"),
        ("busy", 3, "answers 503"),
        ("broken off", 3, "broke off"),
        ("half", 3, "incomplete or was changed: its 100,000 bytes"),
        ("silent", 3, "was silent"),
        ("stalled", 3, "was silent"),
    ],
)
def test_failed_download_is_explained_leaves_nothing_and_can_be_rerun(
    server, target, monkeypatch, answer, tries, message
):
    target.parent.mkdir()
    target.write_bytes(b"corrupt")
    server.answers = [answer] * tries
    with monkeypatch.context() as patch:
        if message == "was silent":
            patch.setattr(download, "TIMEOUT_S", 0.3)
        with pytest.raises(DownloadError, match=f"^load: {server.url}.*{message}"):
            fetch(SOURCE, target, server.url)
    assert list(target.parent.iterdir()) == []
    assert len(server.asked) == tries
    fetch(SOURCE, target, server.url)
    assert target.read_bytes() == DATA


def test_passing_failures_are_retried(server, target):
    server.answers = ["busy", "broken off"]
    fetch(SOURCE, target, server.url)
    assert target.read_bytes() == DATA


def test_refused_connection(target):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(DownloadError, match="cannot be reached"):
            fetch(SOURCE, target, f"http://127.0.0.1:{not_listening.getsockname()[1]}")
    assert list(target.parent.iterdir()) == []


@pytest.mark.parametrize(("content", "message"), [(None, "lacks"), (PAGE, "HTML page"), (DATA[:99], "incomplete")])
def test_bad_copy_in_a_mirror_folder(tmp_path, target, content, message):
    with pytest.raises(DownloadError, match=message):
        fetch(SOURCE, target, folder_with(tmp_path, content))
    assert list(target.parent.iterdir()) == []
    fetch(SOURCE, target, folder_with(tmp_path, DATA))
    assert target.read_bytes() == DATA


def test_missing_mirror_folder(tmp_path, target):
    with pytest.raises(DownloadError, match=r"nowhere is no folder.*PYPSA_V2G_MIRROR"):
        fetch(SOURCE, target, str(tmp_path / "nowhere"))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("data/ERAA2023 PEMMDB Generation.xlsx", "load.xlsx"),
        ("ARDECO-SNPTD.2021.table.csv", "load.csv"),
        ("tran_r_vehst.tsv.gz", "load.tsv.gz"),
        ("v1.2/Pkw__count", "load"),
        ("notes v1.0 (draft)", "load"),
    ],
)
def test_file_name_keeps_only_real_suffixes(path, name):
    assert replace(SOURCE, path=path).file_name == name


def test_bad_register_rows_are_reported_together(tmp_path):
    header = REGISTER.read_text(encoding="utf-8").splitlines()[0]
    good = f"load,owner/data,{COMMIT},load.csv,{SOURCE.sha256},MIT,us,false,MW"
    bad = f"load,owner/data,main,../load.csv,{SOURCE.sha256},MIT,us,maybe,MW"
    path = tmp_path / "sources.csv"
    path.write_text(f"{header}\n{good}\n")
    assert read_register(path) == {"load": replace(SOURCE, path="load.csv")}
    path.write_text(f"{header}\n{good}\n{bad}\n")
    with pytest.raises(InputError, match=r"(?s)4 problems.*line 3: commit.*path is.*true or false.*is taken"):
        read_register(path)
    path.write_text("key,repo\n")
    with pytest.raises(InputError, match="lacks the columns commit"):
        read_register(path)
    with pytest.raises(InputError, match="Cannot read"):
        read_register(tmp_path / "absent.csv")


def test_what_the_snakefile_imports_does_not_load_pandas():
    code = "import sys, pypsa_v2g.inputs.sources, pypsa_v2g.inputs.europe.zone_tables; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_every_registered_source_can_be_fetched(mirror, tmp_path):
    register = read_register(REGISTER)
    for source in register.values():
        fetch(source, tmp_path / source.file_name, str(mirror))
    assert len(list(tmp_path.iterdir())) == len(register) > 0
