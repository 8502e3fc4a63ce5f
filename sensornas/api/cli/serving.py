"""`serve`."""

import sys
from typing import Annotated

import typer

from sensornas.api.cli.options import Home, Ray, Token, count
from sensornas.api.defaults import HOME, HOST, PORT
from sensornas.api.service.settings import MB, Settings
from sensornas.errors import InputError


def serve(
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = HOST,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = PORT,
    home: Home = HOME,
    token: Token = None,
    ray: Ray = None,
    parallel_jobs: Annotated[int, count("Jobs at once. One already uses every core.")] = Settings.parallel_jobs,
    max_queued: Annotated[int, count("Jobs that may wait.")] = Settings.max_queued,
    max_attempts: Annotated[
        int, count("Tries in a row that add no checkpoint, before a job fails.")
    ] = Settings.max_attempts,
    stall_seconds: Annotated[int, count("Silence after which a worker is killed.")] = int(Settings.stall_seconds),
    max_upload_mb: Annotated[int, count("The size of one upload.")] = Settings.max_upload_bytes // MB,
) -> None:
    if sys.platform == "win32":
        raise InputError("The service needs Linux or macOS. On Windows, run it under WSL.")
    from sensornas.api.service import server
    from sensornas.api.service.logs import log_as_json

    log_as_json()
    settings = Settings(
        home=home,
        token=token,
        ray=ray,
        parallel_jobs=parallel_jobs,
        max_queued=max_queued,
        max_attempts=max_attempts,
        stall_seconds=stall_seconds,
        max_upload_bytes=max_upload_mb * MB,
    )
    server.serve(settings, host, port)
