"""A report in a few lines."""

from pathlib import Path
from typing import TYPE_CHECKING

from sensornas.api.cli.terminal import kb, ms, say, say_table, warn

if TYPE_CHECKING:
    from sensornas.bundle.report.schema import Report
    from sensornas.training.teachers.description import Pretraining


def say_report(report: "Report", bundle: Path) -> None:
    from sensornas.bundle.report import figures, findings
    from sensornas.bundle.report.text import NO_BREAK

    cost, budget = report.cost, report.budget
    size = f" of {cost.macs:,} MACs" if cost.macs else ""  # trees multiply nothing
    say(f"The {report.family} model{size} fits {report.target} with runtime {report.runtime}.")
    if report.advice:
        say(f"\nWhat would help most: {' '.join(report.advice)}\n")
    say(" ".join([findings.outcome(report), *(report.search.caps if report.search else ())]) + "\n")
    for each in findings.headlines(report):
        figure, name = figures.headline(each.score)
        details = f"{figures.sentence(each.score, each.split)} {findings.against_forest(each)}"
        say(f"{each.split:10}  {figure} {name}. {details}".replace(NO_BREAK, " ").rstrip())
    if interval := getattr(report.scores.validation, "interval", None):
        new = "subjects" if report.validation.split == "subjects" else "recordings like these"
        say(f"On new {new}, expect {interval[0]:.1%} to {interval[1]:.1%}.")
    if report.teacher:
        say(findings.teaching(report).replace(NO_BREAK, " "))
    say(f"{report.validation.description}\n")
    costs = {"budget": budget, **report.priced}
    bases = {"budget": "", **{name: runtime.basis for name, runtime in report.priced.items()}}
    say_table(
        [
            ["", "latency", "RAM", "flash", "basis"],
            *([name, ms(c.latency_ms), kb(c.ram_bytes), kb(c.flash_bytes), bases[name]] for name, c in costs.items()),
        ]
    )
    say(report.clock_note)
    if (stream := report.stream) and stream.cpu_share is not None:
        energy = (
            f", and an estimated {stream.energy_mwh_per_hour:.2g} mWh an hour" if stream.energy_mwh_per_hour else ""
        )
        say(
            f"A stream takes {ms(stream.latency_ms)} a hop and {kb(stream.ram_bytes)}: "
            f"{stream.cpu_share:.2%} of the CPU{energy}."
        )
    rate = f" at {report.input.rate_hz:g} Hz" if report.input.rate_hz else ""
    say(f"\nInput: {report.input.window} samples{rate} of {', '.join(report.input.used_channels)}.")
    if report.input.unused_channels:
        say(f"Not used, and so may stay switched off: {', '.join(report.input.unused_channels)}.")
    say(f"The bundle is in {bundle}. Start with {bundle / 'report.html'}.")
    warn(report.warnings)


def say_pretraining(teacher: "Pretraining", file: Path) -> None:
    rate = f" at {teacher.rate_hz:g} Hz" if teacher.rate_hz else ""
    work = f"{teacher.steps:,} steps on {teacher.windows:,} windows"
    say(f"{teacher.method}, of {teacher.parameters:,} parameters, took {work}.")
    say(f"It takes {teacher.window} samples{rate} of {', '.join(teacher.channels)}.\n")
    rows = ([each.name, f"{each.error:.3f}", f"{each.trivial_error:.3f}", each.trivial] for each in teacher.objectives)
    say_table([[f"on {teacher.held_out}", "teacher", "trivial", ""], *rows])
    say(f"\nSearch with --teacher {file}")
    warn(teacher.warnings)
