"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sensornas.api.defaults import TOKEN_VARIABLE

Data = Annotated[list[Path], typer.Argument(metavar="DATA", help="Recordings: files, a folder or a zip.")]
Test = Annotated[
    list[Path] | None, typer.Option(metavar="DATA", help="Recordings of other subjects, only scored. Repeatable.")
]
Unlabelled = Annotated[
    list[Path] | None, typer.Option(metavar="DATA", help="Recordings without labels, to learn from too. Repeatable.")
]
Token = Annotated[str | None, typer.Option(envvar=TOKEN_VARIABLE, metavar="TEXT", help="The service's token.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Home = Annotated[Path, typer.Option(metavar="DIR", help="The folder of your own targets, and of the service's store.")]
Ray = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Train on this running Ray cluster.")]


def count(help: str) -> Any:
    return typer.Option(min=1, metavar="N", help=help)
