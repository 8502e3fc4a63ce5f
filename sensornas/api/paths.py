"""The paths that a user gives on their own machine."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sensornas.errors import InputError

PathLike = str | os.PathLike[str]
Data = PathLike | Sequence[PathLike]


def as_paths(data: Data, field: str) -> list[Path]:
    items: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not items or not all(isinstance(item, str | os.PathLike) and os.fspath(item) for item in items):
        raise InputError(f"{field} takes a file, a folder or a list of them. Save arrays with numpy.savez.", field)
    paths = [Path(item).expanduser() for item in items]
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its spelling.", field)
    return paths


def vacant(out: PathLike) -> Path:
    folder = Path(out).expanduser().resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{out} already exists. Give --out a new or empty folder.", "out")
    return folder


def new_file(out: PathLike, suffix: str, field: str) -> Path:
    path = Path(out).expanduser()
    if path.suffix != suffix or path.exists():
        raise InputError(
            f"{out} {'already exists' if path.exists() else 'will not do'}. Name a new {suffix} file.", field
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write in {path.parent}. Name another folder.", field)
    return path
