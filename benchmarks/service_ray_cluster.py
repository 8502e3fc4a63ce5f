"""A real Ray cluster on loopback, of small nodes, for benchmarks and tests to use and to kill.

Left alone, Ray listens on the machine's outward address and asks cloud metadata addresses where it is running, even
with usage statistics off. The environment set here keeps it to loopback, so whatever attaches must run in it too.
`ray start` joins no second node in that environment, so a process of our own holds Ray's cluster for tests.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.service_rig import ROOT, free_port, kill

MARK = "node: "


class RayCluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._port = free_port()
        self.address = f"127.0.0.1:{self._port}"
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            "HOME": str(folder),  # which also holds the cluster's token
            "RAY_TMPDIR": str(folder),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_worker_niceness": "0",  # or its workers starve beside other tests
            "PYTHONPATH": str(ROOT),
        }

    def start_head(self, cpus: int = 1) -> None:
        command = [sys.executable, "-m", __name__, str(self._port)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._holder = psutil.Popen(command, cwd=self._folder, env=self.env, **pipes)
        self.add_node(cpus)

    def add_node(self, cpus: int = 1) -> list[psutil.Process]:
        """Returns its processes, once it has joined."""
        print(cpus, file=self._holder.stdin, flush=True)
        for line in self._holder.stdout:
            if line.startswith(MARK):
                return [psutil.Process(pid) for pid in json.loads(line.removeprefix(MARK))]
        raise RuntimeError("Ray did not start")

    def kill(self) -> None:
        kill_node([self._holder])
        self._holder.wait()


def kill_node(node: list[psutil.Process]) -> None:
    """As a power cut would: every process of it at once."""
    processes = list(node)
    for process in node:
        with contextlib.suppress(psutil.NoSuchProcess):
            processes += process.children(recursive=True)
    kill(processes)


@contextlib.contextmanager
def ray_cluster(head_cpus: int = 1) -> Iterator[RayCluster]:
    """A head alone. The folder's path is short, because Ray puts sockets in it."""
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = RayCluster(Path(folder))
        try:
            cluster.start_head(head_cpus)
            yield cluster
        finally:
            cluster.kill()


def _hold(port: int) -> None:
    """Adds a node for each line of standard input, with the CPUs that the line gives."""
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    for cpus in sys.stdin:
        head: dict[str, Any] = {} if cluster.head_node else {"gcs_server_port": port, "include_dashboard": False}
        node = cluster.add_node(
            num_cpus=int(cpus), memory=2 << 30, node_ip_address="127.0.0.1", dashboard_agent_listen_port=0, **head
        )
        pids = [each.process.pid for kind in node.all_processes.values() for each in kind]
        print(MARK + json.dumps(pids), flush=True)


if __name__ == "__main__":
    _hold(int(sys.argv[1]))
