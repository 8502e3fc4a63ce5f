"""A real job of each kind on a Ray cluster. Of its two training nodes, one is killed while it works on the job."""

import argparse
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.reference import print_table
from benchmarks.service_jobs import KINDS, Jobs, check_bundle, checkpoints
from benchmarks.service_ray_cluster import kill_node, ray_cluster
from benchmarks.service_rig import ServiceProcess, alive, until
from sensornas.api.client import Client

BUSY = "ray::perform"  # Ray names a process after the task that it runs

Node = list[psutil.Process]


def is_working(node: Node) -> bool:
    try:
        processes = alive([child for process in alive(node) for child in process.children(recursive=True)])
        return any(" ".join(process.cmdline()).startswith(BUSY) for process in processes)
    except psutil.NoSuchProcess:
        return False


def busy_node(client: Client, home: Path, job_id: str, nodes: list[Node]) -> tuple[Node, str]:
    """Waits for the job to have a checkpoint, and returns a node that works on it and the job's stage."""

    def look() -> tuple[Node, str] | None:
        job = client.job(job_id)
        assert not job.finished, f"the job ended before the kill: {job.state}, {job.error}"
        if job.progress is None or job.progress.stage == "preparing" or not checkpoints(home, job_id):
            return None
        return next(((node, job.progress.stage) for node in nodes if is_working(node)), None)

    return until(look, 900)


def run(folder: Path, kinds: list[str], steps: int) -> list[list[str]]:
    rows = []
    with (
        ray_cluster(head_cpus=0) as cluster,
        ServiceProcess(folder / "home", cluster.env, ray=cluster.address) as service,
        Client(service.url) as client,
    ):
        jobs, nodes = Jobs(client, folder, steps), [cluster.add_node()]
        for kind in kinds:
            nodes.append(cluster.add_node())
            job, began = jobs.submit(kind), time.monotonic()
            node, stage = busy_node(client, service.home, job.id, nodes)
            kill_node(node)
            nodes.remove(node)
            killed = time.monotonic()
            job = client.wait(job.id)
            seconds = (f"{moment - began:.0f}" for moment in (killed, time.monotonic()))
            rows.append([kind, stage, job.state, str(job.attempts), *seconds])
            check_bundle(client.download(job.id, folder / job.id))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--steps", type=int, default=120)
    with tempfile.TemporaryDirectory() as folder:
        rows = run(Path(folder), **vars(parser.parse_args()))
    print_table(["Job", "Killed while", "State", "Attempts", "Killed at, s", "Ended at, s"], rows)


if __name__ == "__main__":
    main()
