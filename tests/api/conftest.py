import json
import pickle

import httpx
import pytest

from benchmarks.service_rig import write_recordings
from sensornas.api import local
from sensornas.api.service.server import running
from sensornas.api.service.settings import Settings
from sensornas.api.service.state import Service
from tests.api import standin
from tests.api.helpers import upload


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("data") / "moves.csv")


@pytest.fixture(scope="session")
def other_people(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("data") / "others.csv", range(10, 12))


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def http(shared_home):
    """One service with the stand-in search, for the tests that leave it as they found it."""
    settings = Settings(home=shared_home, search=standin.search, max_queued=3, max_attempts=2)
    with running(settings) as url, httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def dataset_id(http, recordings):
    return upload(http, {"moves.csv": recordings.read_bytes()}).json()["id"]


@pytest.fixture
def quick_reading(monkeypatch):
    """Services in this process read uploads in a thread, since starting a process costs more than the reading."""

    def read(_, work):
        return json.loads(json.dumps(pickle.loads(pickle.dumps(work))(None)))

    monkeypatch.setattr(Service, "_read_apart", read)


@pytest.fixture
def quick_search(monkeypatch):
    real = local.read_and_search
    monkeypatch.setattr(local, "read_and_search", lambda *a, **k: real(*a, **k, run_search=standin.search))
