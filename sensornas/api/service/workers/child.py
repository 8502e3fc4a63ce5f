"""Work in a child process that cannot outlive the service, nor take it down.

The child and all it starts share a process group with a watchdog: a shell that waits on a pipe from the service, and
kills the group when that pipe closes. The kernel closes it however the service dies, and the watchdog acts even if
the child is stuck in native code. The work goes down as our own pickle; what comes back is JSON alone.
"""

import contextlib
import json
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import psutil
from pydantic import BaseModel

from sensornas.api.defaults import TOKEN_VARIABLE
from sensornas.api.schemas import Problem
from sensornas.nas.progress import OnProgress, Progress

Work = Callable[[OnProgress], Any]
"""A picklable function that may report progress, and returns what JSON can hold."""

WATCHDOG = ["/bin/sh", "-c", "trap '' TERM HUP; read line; kill -s KILL 0"]
# -P keeps the working folder off the import path; the service's own path takes its place.
START = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__package__}.child_main import main; main()"
DYING_SECONDS = 2.0  # the longest wait for killed processes to be gone


class Message(BaseModel):
    """Progress, or the last word: a result, an error, or a reason to try again."""

    progress: Progress | None = None
    result: Any = None
    error: Problem | None = None
    interruption: str | None = None


class Child:
    """A context manager; leaving it ends every process of the group.

    `scratch` becomes the child's working and temporary folder. It keeps the descriptor `lock` open while it lives.
    """

    def __init__(self, work: Work, scratch: Path, log: IO[bytes], lock: int) -> None:
        self._unread = b""
        (scratch / "work.pickle").write_bytes(pickle.dumps(work))
        with contextlib.ExitStack() as undo:
            watchdog = undo.enter_context(subprocess.Popen(WATCHDOG, stdin=subprocess.PIPE, process_group=0))
            self._pipe, theirs = os.pipe()
            undo.callback(os.close, self._pipe)
            import_path = json.dumps([str(Path(entry).resolve()) for entry in sys.path])
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-c", START, import_path, str(theirs)],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=scratch,
                    env={**_environment_without_token(), "TMPDIR": str(scratch)},
                    pass_fds=(theirs, lock),
                    process_group=watchdog.pid,
                )
            finally:
                os.close(theirs)
            self._group = watchdog.pid  # stays ours until the watchdog is reaped
            self._undo = undo.pop_all()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        with self._undo:
            family = self._family()
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._group, signal.SIGKILL)
            self._process.kill()
            self._process.wait()
            deadline = time.monotonic() + DYING_SECONDS
            while any(map(_lives, family)) and time.monotonic() < deadline:
                time.sleep(0.01)

    @property
    def pid(self) -> int:
        return self._process.pid

    def cpu_seconds(self) -> float:
        """Used so far by the child and those of its descendants that still live."""
        total = 0.0
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:2])
        return total

    def receive(self, timeout: float) -> Message | None:
        """The next message, or None if none comes in time. Raises ChildProcessError if the child died first."""
        deadline = time.monotonic() + timeout
        poller = select.poll()
        poller.register(self._pipe)
        while b"\n" not in self._unread:
            alive = self._process.poll() is None
            ready = poller.poll(1000 * max(deadline - time.monotonic(), 0))
            if not ready and alive:
                return None
            chunk = os.read(self._pipe, 1 << 16) if ready else b""
            if not chunk:
                raise ChildProcessError(self._cause_of_death())
            self._unread += chunk
        line, self._unread = self._unread.split(b"\n", 1)
        return Message.model_validate_json(line)

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        code = self._process.returncode
        if code == -signal.SIGKILL:
            return "was killed, perhaps for want of memory"
        return f"died of signal {-code}" if code and code < 0 else f"stopped with status {code}"

    def _family(self) -> list[psutil.Process]:
        try:
            child = psutil.Process(self.pid)
            return [child, *child.children(recursive=True)]
        except psutil.Error:
            return []


def _lives(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _environment_without_token() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
