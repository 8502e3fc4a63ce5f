"""`pretrain`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sensornas.api.cli.generated import with_options
from sensornas.api.cli.options import Data, Json, Ray, Token
from sensornas.api.cli.searching import PROCESS_STARTED
from sensornas.api.cli.summaries import say_pretraining
from sensornas.api.cli.terminal import note, progress_bar, say_json
from sensornas.api.paths import new_file
from sensornas.data.options import DataOptions
from sensornas.errors import InputError
from sensornas.request import PretrainRequest
from sensornas.training.teachers.description import Pretraining


@with_options(DataOptions, "Reading the data")
@with_options(PretrainRequest, "The pre-training")
def pretrain(
    data: Data,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where the teacher goes: a new .safetensors file.")],
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Do it as a job of this service.")] = None,
    token: Token = None,
    ray: Ray = None,
    json: Json = False,
    **options: Any,
) -> None:
    from sensornas.api import teachers

    pretraining: Pretraining
    if url and ray is not None:
        raise InputError("A service trains on its own cluster. Give --url or --ray, not both.", "ray")
    if url:
        from sensornas.api.cli.remote import follow
        from sensornas.api.client import Client
        from sensornas.api.fields import split, validated

        own, data_options = split(options, PretrainRequest, DataOptions)
        validated(PretrainRequest, own)
        new_file(out, ".safetensors", "out")
        with Client(url, token) as client:
            job = client.pretrain(client.upload(data, **{**data_options, "label_from": "none"}).id, **own)
            note(f"Submitted job {job.id}. It goes on if you stop waiting.")
            follow(client, job.id)
            pretraining = client.download_teacher(job.id, out)
    else:
        with progress_bar() as show:
            pretraining = teachers.pretrain(
                data, out=out, ray=ray, on_progress=show, started=PROCESS_STARTED, **options
            )
    if json:
        say_json(pretraining.model_dump(mode="json"))
    else:
        say_pretraining(pretraining, out)
