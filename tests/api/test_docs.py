"""Runs the `sh` and `python` blocks of the pages on the service and the command line, with less work and data."""

import contextlib
import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from benchmarks.service_jobs import check_bundle
from benchmarks.service_rig import ROOT, free_port, until
from sensornas.api.cli import COMMANDS, run
from sensornas.examples import example_files
from tests.pages import code_blocks

PAGES = {name: (ROOT / "docs" / f"{name}.md").read_text() for name in ("cli", "service", "tutorial")}
BRIEFER = {
    "--minutes 1": "--steps 6 --space compact --strategy prior",
    '"minutes": 1': '"steps": 6',
    "minutes=1": "steps=6",
}

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")


@pytest.fixture(scope="module")
def abridged(tmp_path_factory):
    """The example's files with the first six seconds of each recording."""
    folder = tmp_path_factory.mktemp("abridged")
    for path in example_files():
        header, *rows = gzip.decompress(path.read_bytes()).decode().splitlines()
        time = header.split(",").index("time")
        kept = [header, *(row for row in rows if float(row.split(",")[time]) < 6)]
        (folder / path.name).write_bytes(gzip.compress("\n".join(kept).encode(), 1))
    return folder


def blocks(page, language, port, abridged):
    text = PAGES[page].replace("8000", str(port))
    text = re.sub(r"^cp .*example_files.*", lambda line: f"{line[0]}\ncp {abridged}/* .", text, flags=re.MULTILINE)
    for long, brief in BRIEFER.items():
        text = text.replace(long, brief)
    return code_blocks(text, language)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "HOME": str(folder), "no_proxy": "127.0.0.1", "SENSORNAS_TOKEN": ""}
    command = ["bash", "-euo", "pipefail", "-c", script]
    return subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True)


def output(script, folder):
    process = shell(script, folder)
    printed, _ = process.communicate()
    assert process.returncode == 0, printed
    return printed


@needs_curl
def test_the_tutorial_against_a_real_service_and_search(tmp_path, abridged):
    port = free_port()
    serve, *steps = blocks("tutorial", "sh", port, abridged)

    def answers():
        assert service.poll() is None
        with contextlib.suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).is_success

    with shell(f"exec {serve}", tmp_path) as service:
        try:
            until(answers)
            printed = output("".join([*steps, *blocks("service", "sh", port, abridged)]), tmp_path)
        finally:
            service.send_signal(signal.SIGINT)
    assert service.returncode == 0
    assert '"stage":"searching"' in printed
    assert "'test': {'macro_f1'" in printed
    assert "urn:sensornas" not in printed
    shutil.unpack_archive(tmp_path / "bundle.zip", tmp_path / "bundle")
    check_bundle(tmp_path / "bundle")
    assert (tmp_path / "model.c").read_bytes() == (tmp_path / "bundle" / "c" / "model.c").read_bytes()
    assert not [*tmp_path.glob(".sensornas/jobs/*"), *tmp_path.glob(".sensornas/datasets/*")]


def test_the_command_line_page_with_a_real_search(tmp_path, abridged, http, quick_reading, quick_search, monkeypatch):
    output("".join(blocks("cli", "sh", http.base_url.port, abridged)), tmp_path)
    check_bundle(tmp_path / "bundle")
    report = json.loads((tmp_path / "bundle" / "report.json").read_bytes())
    header, *rows = (tmp_path / "predictions.csv").read_text().splitlines()
    assert header.split(",") == ["recording", "start", "label", *(f"p_{label}" for label in report["labels"])]
    assert len(rows) == report["scores"]["test"]["windows"]
    monkeypatch.chdir(tmp_path)
    for code in blocks("cli", "python", http.base_url.port, abridged):
        exec(code, {})
    assert all((tmp_path / name / "report.json").exists() for name in ("from-service", "for-rp2040", "from-client"))


def test_every_option_and_route_in_the_pages_exists(capsys, http):
    for name, *_ in (command for commands in COMMANDS.values() for command in commands):
        with pytest.raises(SystemExit):
            run([name, "--help"])
    known = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    text = re.sub(r"\bray (start|get-auth-token).*|grep .*|\| `service_.*", "", "".join(PAGES.values()))
    assert set(re.findall(r"--[a-z][a-z-]+", text)) <= known
    routes = {
        path.replace("/v1/jobs/{id}/artifacts/", ".../artifacts/") for path in http.get("/openapi.json").json()["paths"]
    }
    assert set(re.findall(r"(?:/v1/|/healthz|/metrics|\.\.\./)[\w/{}]*(?=`)", PAGES["service"])) == routes
