"""A job of each kind is run twice, and the second time it is killed once it has results to lose.

It must go on from its checkpoints, and deliver the same model byte for byte.
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.reference import print_table
from benchmarks.service_jobs import KINDS, Jobs, check_bundle, checkpoints, model_of
from benchmarks.service_rig import ServiceProcess, kill, until
from sensornas.api.client import Client


def interrupt(service: ServiceProcess, client: Client, job_id: str, victim: str) -> tuple[int, int]:
    """Follows the job to its end. Returns how many checkpoints it had at the kill, and how many it never rewrote."""

    def late_checkpoints() -> dict[str, int]:
        job = client.job(job_id)
        assert not job.finished, f"the job ended before the kill: {job.state}, {job.error}"
        is_late = job.progress and (job.progress.candidates or job.progress.stage == "training")
        return checkpoints(service.home, job_id) if is_late else {}

    before, latest = until(late_checkpoints, 900), dict[str, int]()
    if victim == "service":
        service.kill()
        service.start()
    else:
        kill(service.workers())

    def has_ended() -> bool:
        latest.update(checkpoints(service.home, job_id))
        return client.job(job_id).finished

    until(has_ended, 900)
    return len(before), len(before.items() & latest.items())


def run(folder: Path, kinds: list[str], steps: int) -> tuple[list[list[str]], bool]:
    """A row for each kind, and whether all were resumed to the same model."""
    rows, is_sound = [], True
    with ServiceProcess(folder / "home") as service, Client(service.url) as client:
        jobs = Jobs(client, folder, steps)
        for number, kind in enumerate(kinds):
            whole, began = jobs.submit(kind), time.monotonic()
            expected = model_of(client.download(client.wait(whole.id).id, folder / whole.id))
            job, again, victim = jobs.submit(kind), time.monotonic(), ("service", "worker")[number % 2]
            had, kept = interrupt(service, client, job.id, victim)
            seconds = [f"{again - began:.0f}", f"{time.monotonic() - again:.0f}"]
            check_bundle(bundle := client.download(job.id, folder / job.id))
            attempts, is_same = client.job(job.id).attempts, model_of(bundle) == expected
            is_sound &= is_same and attempts == 2 and kept > 0
            rows.append([kind, victim, str(attempts), f"{kept} of {had}", "yes" if is_same else "no", *seconds])
    return rows, is_sound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--steps", type=int, default=120, help="over 100, a search has training processes")
    with tempfile.TemporaryDirectory() as folder:
        rows, is_sound = run(Path(folder), **vars(parser.parse_args()))
    print_table(["Job", "Killed", "Attempts", "Checkpoints kept", "Same model", "Left alone, s", "Killed, s"], rows)
    raise SystemExit(not is_sound)


if __name__ == "__main__":
    main()
