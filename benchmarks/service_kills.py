"""Jobs of each kind through kills of workers, of their training processes and of the whole service.

The kills come at random moments. Every accepted job must end once, with a valid bundle or a stated error, and no
process may be left behind.
"""

import argparse
import contextlib
import json
import random
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from benchmarks.service_jobs import KINDS, Jobs, check_bundle
from benchmarks.service_rig import ServiceProcess, alive, kill, until
from sensornas.api.client import Client
from sensornas.api.schemas import Job

VICTIMS = ("service", "worker", "training process")


@dataclass
class Tally:
    kills: Counter[str] = field(default_factory=Counter)
    states: Counter[str] = field(default_factory=Counter)
    attempts: Counter[str] = field(default_factory=Counter)  # of each kind's jobs together
    faults: list[str] = field(default_factory=list)


def run(
    folder: Path,
    jobs: int,
    kills: int,
    seed: int,
    pause_seconds: float,
    steps: int = 20,
    kinds: Sequence[str] = tuple(KINDS),
    search: str | None = None,
    check: Callable[[Path], None] = check_bundle,
) -> Tally:
    rng, tally = random.Random(seed), Tally()
    victims = [VICTIMS[number % (2 if search else 3)] for number in range(kills)]
    rng.shuffle(victims)
    first_ends: dict[str, Job] = {}
    processes: list[psutil.Process] = []
    with ServiceProcess(folder / "home", search=search) as service, Client(service.url) as client:
        queue = Jobs(client, folder, steps)
        accepted: dict[str, str] = {}

        def submit() -> None:
            kind = kinds[len(accepted) % len(kinds)]
            accepted[queue.submit(kind, seed=len(accepted)).id] = kind

        def stored() -> list[Job]:
            return [*client.jobs(), *client.jobs(kind="pretraining")]

        for number, victim in enumerate(victims, start=1):
            time.sleep(rng.uniform(0, pause_seconds))
            while len(accepted) < jobs * number / kills:
                submit()  # just before a kill, which is when an accepted job is most easily lost
            first_ends = {job.id: job for job in stored() if job.finished} | first_ends
            processes += service.descendants()
            tally.kills[_kill(victim, service, rng, lambda: all(job.finished for job in stored()))] += 1
        ends = {job_id: client.wait(job_id) for job_id in accepted}
        if sorted(job.id for job in stored()) != sorted(accepted):
            tally.faults.append("the stored jobs are not the accepted ones")
        for job in ends.values():
            tally.states[job.state] += 1
            tally.attempts[accepted[job.id]] += job.attempts
            if first_ends.get(job.id, job) != job:
                tally.faults.append(f"{job.id} changed after it had ended")
            if job.state == "succeeded":
                check(client.download(job.id, folder / job.id))
            elif not (job.error and job.error.type.endswith(":interrupted")):
                tally.faults.append(f"{job.id} is {job.state}: {job.error}")
        processes += service.descendants()
    endings = Counter(entry["job"] for entry in service.events("attempt ended") if entry["state"] != "queued")
    tally.faults += [f"{job_id} ended {count} times" for job_id, count in endings.items() if count > 1]
    tally.faults += [f"process {process.pid} was orphaned" for process in alive(processes)]
    kill(processes)
    return tally


def _kill(victim: str, service: ServiceProcess, rng: random.Random, is_idle: Callable[[], bool]) -> str:
    """Returns what was killed: an idle service, or a worker that has no training process, takes the blow itself."""
    if victim != "service":
        until(lambda: bool(service.workers()) or is_idle())
    if victim == "service" or not (workers := service.workers()):
        service.kill()
        service.start()
        return "service"
    worker = workers[0]
    training = []
    with contextlib.suppress(psutil.NoSuchProcess):
        training = [
            child
            for child in worker.children(recursive=True)
            if "sensornas.nas.runners.local" in " ".join(child.cmdline())
        ]
    if victim == "training process" and training:
        kill([rng.choice(training)])
        return victim
    kill([worker])
    return "worker"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=len(KINDS))
    parser.add_argument("--kills", type=int, default=18)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS), help="taken in turn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--search", help="module:function to run in place of the real search")
    parser.add_argument("--pause-seconds", type=float, default=15, help="the longest time between two kills")
    parser.add_argument("--steps", type=int, default=120, help="enough for a job to have training processes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = run(Path(folder), **vars(arguments))
    print(json.dumps(vars(tally), indent=2))
    raise SystemExit(bool(tally.faults))


if __name__ == "__main__":
    main()
