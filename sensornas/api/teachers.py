"""Pre-training a teacher, and drafting a mapping file, as Python calls."""

import os
import time
from pathlib import Path
from typing import Any

from sensornas.api.fields import split, validated
from sensornas.api.local import ray_runner
from sensornas.api.paths import Data, PathLike, as_paths, new_file
from sensornas.api.pretraining import read_and_pretrain
from sensornas.data.options import DataOptions
from sensornas.errors import InputError
from sensornas.nas.progress import OnProgress
from sensornas.request import PretrainRequest
from sensornas.training.teachers.description import Pretraining


def pretrain(
    data: Data,
    *,
    method: str,
    out: PathLike,
    ray: str | None = None,
    on_progress: OnProgress | None = None,
    started: float | None = None,
    **options: Any,
) -> Pretraining:
    """Pre-trains a teacher on `data`, whose labels are ignored, writes it to `out`, and returns how well it learned.

    `options` are those of `sensornas pretrain`, spelt with underscores. `out` is a new .safetensors file.

        pretrain("recordings/", method="selfpab", minutes=10, out="teacher.safetensors")
    """
    started = started or time.time()
    own, data_options = split(options, PretrainRequest, DataOptions)
    request, reading = validated(PretrainRequest, {"method": method, **own}), validated(DataOptions, data_options)
    paths, file = as_paths(data, "data"), new_file(out, ".safetensors", "out")
    runner = None if ray is None else ray_runner(ray)
    return read_and_pretrain(request, paths, reading, file, on_progress=on_progress, runner=runner, started=started)


def draft_mapping(data: Data, out: PathLike, **options: Any) -> Path:
    """Writes a mapping file in which each item of `data` is one data set. They must lie in or under its folder.

    draft_mapping(["ours/", "public.npz"], "sets.toml")
    """
    paths, reading, path = (
        as_paths(data, "data"),
        validated(DataOptions, options),
        new_file(out, ".toml", "draft_mapping"),
    )
    from sensornas.data.harmonisation.draft import FoundSet, Vector, draft
    from sensornas.data.reading import read_dataset
    from sensornas.training.augment.names import is_spin
    from sensornas.training.augment.sites import infer_sites

    sets: dict[str, FoundSet] = {}
    for each in paths:
        file = Path(os.path.relpath(each, path.parent))
        if ".." in file.parts or not file.parts:
            message = (
                f"{each} is not within the folder of {out}. Put the mapping file in a folder that holds every set."
            )
            raise InputError(message, "draft_mapping")
        own = reading
        try:
            windows = read_dataset([each], own).train
        except InputError as error:
            if error.field != "label_column" or own.label_column:
                raise
            windows = read_dataset([each], own := own.model_copy(update={"label_from": "none"})).train
        vectors = {
            site: [Vector(triplet, is_spin([windows.channels[c] for c in triplet])) for triplet in triplets]
            for site, triplets in infer_sites(windows.channels).triplets.items()
        }
        name = file.name.partition(".")[0] or file.name
        given = own.model_dump(exclude_defaults=True, exclude={"window", "hop", "channels"})
        sets[file.as_posix() if name in sets else name] = FoundSet(file.as_posix(), windows, given, vectors)
    path.write_text(draft(sets), encoding="utf-8")
    return path
