"""The command line. Only the command that runs is imported, so that `--help` and `targets` answer at once."""

import os
import signal
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import sensornas
from sensornas.api.cli.help import HelpedCommand
from sensornas.api.cli.terminal import note
from sensornas.errors import Infeasible, InputError, SensornasError

OUR_FAULT, BAD_INPUT, INFEASIBLE = 1, 2, 3

# Under each heading: a command, the module of its function, and what it does.
COMMANDS = {
    "On this machine": (
        ("search", "searching", "Find the most accurate model that fits a board and a budget, and write its bundle."),
        ("inspect", "searching", "Show how recordings are read, and the option that overrides each inference."),
        ("pretrain", "pretraining", "Train a teacher on recordings without labels, for `search --teacher`."),
        ("estimate", "models", "Price .tflite files on a board, layer by layer."),
        ("predict", "predictions", "Run a bundle's int8 model on new recordings: a CSV row for each window."),
        ("routines", "routines", "Learn to follow sequences of a bundle's activities, and write C and ONNX for it."),
    ),
    "Boards": (
        ("targets", "targets", "List the boards that a search can aim at."),
        ("timing-program", "boards", "Write a C program that times our kernels on your board."),
        ("add-target", "boards", "Fit a target to measurements from your board."),
    ),
    "With the service": (
        ("serve", "serving", "Run the service: a web page and a REST API, with a queue of searches."),
        ("submit", "remote", "Upload recordings to a service and queue a search. Prints the job's id."),
        ("jobs", "remote", "List a service's jobs, newest first."),
        ("download", "remote", "Wait for a job to end, and download its bundle."),
        ("cancel", "remote", "Stop a queued or running job."),
    ),
}


def _app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_sensornas)
    chosen = next((argument for argument in arguments if not argument.startswith("-")), None)
    for heading, commands in COMMANDS.items():
        for name, module, summary in commands:
            function = _only_listed
            if name == chosen:
                function = getattr(import_module(f"{__name__}.{module}"), name.replace("-", "_"))
            app.command(name, cls=HelpedCommand, help=summary, rich_help_panel=heading)(function)
    return app


def _only_listed() -> None:
    raise NotImplementedError("This command was not the one on the command line.")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sensornas {sensornas.__version__}")
        raise typer.Exit


def _sensornas(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Find the most accurate int8 sensor model that fits a microcontroller's budget.

    Exit status: 0 done, 2 bad input, 3 nothing fits the budget, 1 our fault.
    """


def main() -> None:
    signal.signal(signal.SIGTERM, _stop)
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Runs a command, and exits with its status."""
    try:
        _app(arguments)(arguments, prog_name="sensornas")
    except Infeasible as error:
        _fail(INFEASIBLE, f"infeasible: {error}")
    except InputError as error:
        from sensornas.data.options import flag

        message = str(error)
        if error.field and message.startswith((f"{error.field}:", f"{error.field} is required")):
            message = flag(error.field) + message.removeprefix(error.field)
        _fail(BAD_INPUT, f"error: {message}")
    except SensornasError as error:
        _fail(OUR_FAULT, f"error: {error}")
    except OSError as error:
        if error.filename is None:
            raise
        _fail(BAD_INPUT, f"error: Cannot use {os.fsdecode(error.filename)}: {error.strerror}.")


def _fail(status: int, message: str) -> NoReturn:
    note(message)
    sys.exit(status)


def _stop(number: int, _: object) -> NoReturn:
    """Unwinds, so that worker processes are stopped and no half-written bundle is left."""
    sys.exit(128 + number)
