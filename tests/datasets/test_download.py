"""Downloads from a server on loopback that has PhysioNet's layout."""

import hashlib
import os
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from featurelab.datasets import mirror
from featurelab.datasets.download import fetch
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.discovery.manifest import read_manifest

ROOT = "/files/sleep-edfx/1.0.0/"
FIRST = "sleep-cassette/SC4001E0-PSG.edf"
FILES = {
    f"sleep-cassette/{name}.edf": name.encode() * 50_000
    for name in ("SC4001E0-PSG", "SC4001EC-Hypnogram", "SC4002E0-PSG", "SC4002EC-Hypnogram")
}


def listing(files):
    lines = (f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    return "".join(lines).encode()


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer(self.server.files.get(self.path.removeprefix(ROOT)))

    def do_GET(self):
        name = self.path.removeprefix(ROOT)
        self.server.requests[name] += 1
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else None
        content = self.server.files.get(name)
        if isinstance(fault, int):
            self.send_error(fault)
        elif self.answer(content):
            self.wfile.write({"cut": content[:1000], "altered": content[::-1]}.get(fault, content))

    def answer(self, content):
        self.send_response(404 if content is None else 200)
        self.send_header("Content-Length", str(len(content or b"")))
        self.end_headers()
        return content is not None

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(mirror, "_RETRY_AFTER_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {**FILES, "SHA256SUMS.txt": listing(FILES)}
        server.faults, server.requests = {}, Counter()
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def fetch_one_subject(server, folder, base="/files", **options):
    return fetch("sleep-edf-78", folder, subjects=1, base_url=server.url + base, **options)


@pytest.mark.parametrize("base", ["", "/files/", ROOT])
def test_a_subject_comes_with_both_nights_and_a_manifest(server, tmp_path, base):
    manifest = fetch_one_subject(server, tmp_path, base)
    entries = read_manifest(manifest)
    assert manifest == tmp_path / "manifest.csv"
    assert [entry.subject for entry in entries] == ["SC400", "SC400"]
    assert entries[0].recording.read_bytes() == FILES[FIRST]
    assert all(entry.hypnogram.is_file() for entry in entries)


def test_size_licence_and_progress_go_to_the_callbacks_only(server, tmp_path, capfd, caplog):
    messages, steps = [], []
    fetch_one_subject(
        server, tmp_path, on_message=messages.append, on_progress=lambda *step: steps.append(step)
    )
    for words in ("7.1 GB", "ODC-By", "Kemp", "4 files, 3.0 MB"):
        assert words in " ".join(messages)
    done = [step[1] for step in steps if step[0].startswith("SC4001E0-PSG.edf")]
    assert done == sorted(done)
    assert done[0] < done[-1] == len(FILES[FIRST])
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_a_second_run_fetches_only_what_is_damaged(server, tmp_path):
    fetch_one_subject(server, tmp_path)
    (tmp_path / FIRST).write_bytes(b"damaged")
    server.requests.clear()
    with pytest.warns(FeaturelabWarning, match="kept as"):
        fetch_one_subject(server, tmp_path)
    assert (tmp_path / "sleep-cassette/_set_aside/SC4001E0-PSG.edf").read_bytes() == b"damaged"
    assert set(server.requests) == {"SHA256SUMS.txt", FIRST}
    assert (tmp_path / FIRST).read_bytes() == FILES[FIRST]


@pytest.mark.parametrize("fault", ["cut", "altered", 503])
def test_a_passing_fault_is_retried(server, tmp_path, fault):
    server.faults = {FIRST: [fault, fault], "SHA256SUMS.txt": [503]}
    fetch_one_subject(server, tmp_path)
    assert (tmp_path / FIRST).read_bytes() == FILES[FIRST]


@pytest.mark.parametrize(
    ("fault", "cause", "attempts"),
    [("cut", "was cut", 3), ("altered", "SHA-256", 3), (404, "404", 1)],
)
def test_a_lasting_fault_leaves_no_bad_file_and_no_manifest(
    server, tmp_path, fault, cause, attempts
):
    server.faults = {FIRST: [fault] * 9}
    with pytest.raises(FeaturelabError, match=f"SC4001E0-PSG.edf: .*{cause}"):
        fetch_one_subject(server, tmp_path)
    assert server.requests[FIRST] == attempts
    kept = [path.name for path in tmp_path.glob("*/*") if path.is_file()]
    assert not (tmp_path / "manifest.csv").exists()
    assert kept == ["SC4001EC-Hypnogram.edf"]


def test_names_in_the_checksum_list_never_become_paths(server, tmp_path):
    strays = {"../SC4001E0-PSG.edf": b"x", str(tmp_path / "SC4002E0-PSG.edf"): b"x"}
    server.files["SHA256SUMS.txt"] = listing({**FILES, **strays})
    fetch_one_subject(server, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert set(server.requests) == {"SHA256SUMS.txt", *FILES}


def test_a_file_without_a_checksum_is_not_fetched(server, tmp_path):
    server.files["SHA256SUMS.txt"] = b"<html>Sign in</html>"
    with pytest.raises(FeaturelabError, match="does not list"):
        fetch_one_subject(server, tmp_path)


def test_a_wrong_mirror_is_named(server, tmp_path):
    with pytest.raises(FeaturelabError, match=r"elsewhere.*Check --base-url"):
        fetch_one_subject(server, tmp_path, "/elsewhere")


def test_an_edited_manifest_is_kept(server, tmp_path):
    (tmp_path / "manifest.csv").write_text("recording,age\nmine.edf,40\n")
    assert fetch_one_subject(server, tmp_path) == tmp_path / "sleep-edf-78.csv"
    assert "mine.edf" in (tmp_path / "manifest.csv").read_text()


def test_a_manifest_with_a_row_taken_out_is_kept(server, tmp_path):
    manifest = fetch_one_subject(server, tmp_path)
    edited = "".join(manifest.read_text().splitlines(keepends=True)[:-1])
    manifest.write_text(edited)
    assert fetch_one_subject(server, tmp_path) != manifest
    assert manifest.read_text() == edited


def test_the_first_releases_manifest_is_corrected(tmp_path):
    (tmp_path / "manifest.csv").write_text(
        "recording,hypnogram,subject,coding\n1/1.rec,1/1_1.txt,isruc-s2-1,rk\n"
    )
    with pytest.warns(FeaturelabWarning, match="kept as"):
        assert fetch("isruc-s2", tmp_path) == tmp_path / "manifest.csv"
    assert read_manifest(tmp_path / "manifest.csv")[1].recording == tmp_path / "1/2/2.rec"


@pytest.mark.skipif(os.name != "posix", reason="needs a umask")
@pytest.mark.parametrize(("umask", "mode"), [(0o002, 0o664), (0o027, 0o640)])
def test_files_follow_the_umask(server, tmp_path, umask, mode):
    earlier = os.umask(umask)
    try:
        fetch_one_subject(server, tmp_path)
    finally:
        os.umask(earlier)
    assert (tmp_path / FIRST).stat().st_mode & 0o777 == mode


def test_a_file_in_place_of_the_folder_is_reported(server, tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(FeaturelabError, match="cannot be written"):
        fetch_one_subject(server, tmp_path / "out")


def test_isruc_explains_the_manual_step_and_gets_a_manifest(server, tmp_path):
    messages = []
    manifest = fetch("isruc-s3", tmp_path, base_url=server.url, on_message=messages.append)
    assert any("by hand" in message and "1/1.rec" in message for message in messages)
    assert len(read_manifest(manifest)) == 10
    assert not server.requests


@pytest.mark.parametrize(
    ("name", "subjects", "message"),
    [("sleepedf-20", 1, "mean 'sleep-edf-20'"), ("ISRUC", 1, "by hand"), ("cap", 0, "at least 1")],
)
def test_bad_requests_are_refused_before_any_download(server, tmp_path, name, subjects, message):
    with pytest.raises(FeaturelabError, match=message):
        fetch(name, tmp_path, subjects=subjects, base_url=server.url)
    assert not server.requests
