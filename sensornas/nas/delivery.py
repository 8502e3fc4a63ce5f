"""The last stages: train the winner on all the training data, gather the evidence, and fill the bundle."""

import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sensornas.bundle.report import schema
from sensornas.bundle.report.advice import advice
from sensornas.bundle.report.schema import Report
from sensornas.bundle.writer import BundleWriter, Priced, write_report
from sensornas.data.split import Fold, Split, evenly, subject_folds
from sensornas.data.windows import Windows
from sensornas.errors import Infeasible
from sensornas.nas import doubts, evidence, teaching
from sensornas.nas.baseline import features, forest_predictions
from sensornas.nas.families.family import Proposal
from sensornas.nas.race import Entry, winner_of
from sensornas.nas.schedule import Schedule, Work
from sensornas.nas.search import SearchResult
from sensornas.search_spaces.registry import SPACES
from sensornas.tasks.classify import in_terms_of, macro_f1
from sensornas.tasks.scores import Score
from sensornas.training.trainer import Trained

MOST_VALIDATION_WINDOWS = 4000
MOST_OTHER_BUNDLES = 2
CHECKING_SECONDS = 4.0
REPLAYING_SECONDS = 15.0  # to run five models on whole recordings, and to set the threshold
LONG_REPLAY_WINDOWS = 100_000
SCORED_MACS_A_SECOND = 5e8  # on the host's TFLite Micro, at the slow end
SCORED_SAMPLES_A_SECOND = 2e7
HELD_OUT = {"subjects": "whole subjects", "recordings": "whole recordings", "time": "blocks of time, with a gap"}


def replay_reserve(task: str, windows: int) -> float:
    """The seconds that the race must leave. Hours of recordings take longer to replay than the last stages have."""
    return (CHECKING_SECONDS + REPLAYING_SECONDS) * min(1.0, windows / LONG_REPLAY_WINDOWS) * (task == "events")


def deliver(schedule: Schedule, writer: BundleWriter, outcome: SearchResult, folder: Path) -> Report:
    started, request, split = time.monotonic(), writer.context.request, outcome.setting.split
    task = writer.context.task
    winner, fallback = _winner_within_budget(writer, outcome)
    proposal, scored = (
        winner.proposal,
        len(writer.test or ()) + min(len(split.validation.held), MOST_VALIDATION_WINDOWS),
    )
    seconds_a_window = (
        proposal.resources.macs / SCORED_MACS_A_SECOND + writer.train.samples[0].size / SCORED_SAMPLES_A_SECOND
    )
    schedule.reserve_seconds = CHECKING_SECONDS + min(time.monotonic() - started, 10) + scored * seconds_a_window
    schedule.reserve_seconds += REPLAYING_SECONDS * (request.task == "events")
    by_subject = _leave_one_subject_out(schedule, writer, proposal) if request.leave_one_subject_out else None
    unpacked = sorted((e for e in outcome.finalists if e is not winner), key=lambda e: e.mean)[-MOST_OTHER_BUNDLES:]
    packed: dict[str, str] = {}

    def pack_one(_: dict[str, Any]) -> None:
        in_time = request.steps or schedule.seconds_left > 2 * schedule.reserve_seconds
        if unpacked and in_time and (name := _pack_finalist(writer, finalist := unpacked.pop(), split, folder)):
            packed[finalist.proposal.name] = name

    schedule.announce("training", f"Training the winner, {proposal.name}")
    results = schedule.run(_final_works(writer, proposal, split, outcome.race.folds), 1.0, meanwhile=pack_one)
    schedule.announce("checking", "Writing and checking the bundle")
    for _ in list(unpacked):
        pack_one(results)

    # Cycle counts depend a little on the weights, so a model at the very edge of a C budget has stand-ins.
    tuning = [results[name] for name in results if name.startswith("tuning")]
    held = [run.held for run in sorted(tuning, key=lambda run: run.held.rows[0]) or winner.runs]
    models = (writer.price(results[name], held) for name in ("final", "validation"))
    delivered = next((priced for priced in models if priced.fits), fallback)
    validated: Trained = results["validation"]
    validation = _validation(writer.train, validated, split, _description(validated, split))
    report = writer.write(
        folder, delivered, proposal.family, proposal.policy, (validated, writer.model(validated, held)), validation
    )
    folds = [
        score for score, fold in zip(winner.scores, outcome.race.folds, strict=True) if not split.is_validation(fold)
    ]
    score = report.scores.validation
    if isinstance(score, Score):
        score = score.model_copy(update={"interval": evidence.interval(score, folds, split.kind == "subjects")})
    teachers = teaching.described(outcome.courses, outcome.race, winner, writer.context)
    report = report.model_copy(
        update={
            "teacher": teachers[0] if teachers else None,
            "other_teachers": teachers[1:],
            "scores": report.scores.model_copy(update={"validation": score, "leave_one_subject_out": by_subject}),
            "baseline": _baseline(writer, validated.held.rows, results),
            "finalists": evidence.finalists(outcome, winner, packed, task),
            "search": evidence.search(outcome, winner, task),
        }
    )
    warnings = task.doubts(held, report.scores.test or score) or task.doubts(held, score)
    warnings += doubts.about_scores(report) + report.warnings + doubts.about_split(writer.train, split, task)
    warnings += teaching.doubts(report, winner, writer.context.material)
    if writer.test is not None and request.task != "anomaly":
        warnings += doubts.about_test_inputs(writer.train, writer.test, report.input.used_channels)
    if delivered.trained is not results["final"]:
        warnings.append(
            "The final model was just over the budget once compiled. The one delivered has the same layers but less "
            "training, and may score below the validation score. Search again with a slightly larger budget."
        )
    report = report.model_copy(update={"warnings": warnings, "advice": advice(report)})
    write_report(folder, report)
    return report


def _winner_within_budget(writer: BundleWriter, outcome: SearchResult) -> tuple[Entry, Priced]:
    """If no finalist fits once compiled, those that the race dropped get their turn."""
    over = []
    for running in (list(outcome.finalists), [e for e in outcome.race.entries.values() if e not in outcome.finalists]):
        while running:
            running.remove(winner := winner_of(running))
            priced = writer.price(winner.runs[0], [run.held for run in winner.runs])
            if priced.fits:
                return winner, priced
            over.append(priced.total)
    smallest = {name: min(getattr(cost, name) for cost in over) for name in schema.Budget.model_fields}
    raise Infeasible(
        f"The smallest model found takes {smallest['latency_ms']:.3f} ms, {smallest['ram_bytes']} bytes of RAM and "
        f"{smallest['flash_bytes']} of flash once compiled, which is just over the budget. Raise it a little.",
        smallest,
    )


def _final_works(writer: BundleWriter, winner: Proposal, split: Split, folds: Sequence[Fold]) -> list[Work]:
    """A threshold is set on models that train as long as the final one: a younger model is less sure of itself."""
    data, everything, tuned = writer.train, split.everything, writer.context.task.tunes_answer
    common = {"seed": writer.context.request.seed, "most_held": MOST_VALIDATION_WINDOWS}
    works = [
        Work("final", 1.0, winner.train, {**common, "fold": Fold(everything, everything[:0])}),
        Work("validation", 1.0 if tuned else 0.7, winner.train, {**common, "fold": split.validation}),
        *(Work(f"tuning {n}", 1.0, winner.train, {**common, "fold": fold}) for n, fold in enumerate(folds) if tuned),
    ]
    if writer.context.request.task != "classify":
        return works
    held = features(data.samples, evenly(split.validation.held, MOST_VALIDATION_WINDOWS))
    works.append(Work("validation forest", 0.12, forest_predictions, {"rows": split.validation.train, "asked": held}))
    if writer.test is not None:
        asked = features(writer.test.samples, np.arange(len(writer.test)))
        works.append(Work("test forest", 0.12, forest_predictions, {"rows": everything, "asked": asked}))
    return works


def _leave_one_subject_out(schedule: Schedule, writer: BundleWriter, winner: Proposal) -> dict[str, float]:
    schedule.announce("training", "Scoring the winner on each subject in turn")
    folds, common = (
        subject_folds(writer.train),
        {"seed": writer.context.request.seed, "most_held": MOST_VALIDATION_WINDOWS},
    )
    works = {name: Work(f"without {name}", 0.25, winner.train, {**common, "fold": f}) for name, f in folds.items()}
    results = schedule.run(list(works.values()), 0.6)
    runs = {name: results[work.name] for name, work in works.items()}
    return {name: macro_f1(writer.train.label[run.held.rows], run.held.outputs.argmax(1)) for name, run in runs.items()}


def _pack_finalist(writer: BundleWriter, finalist: Entry, split: Split, folder: Path) -> str | None:
    run, proposal = finalist.runs[0], finalist.proposal
    priced = writer.price(run, [each.held for each in finalist.runs])
    if not priced.fits:
        return None
    space = f" in the {proposal.family} space" if proposal.family in SPACES else ""
    description = (
        f"{len(run.held.rows)} held-out windows from the race. This finalist was trained only for the race; "
        f"for its best, search again{space} with its latency as the budget."
    )
    own, validation = folder / "finalists" / proposal.name, _validation(writer.train, run, split, description)
    write_report(own, writer.write(own, priced, proposal.family, proposal.policy, (run, priced.model), validation))
    shutil.make_archive(str(own), "zip", own)
    shutil.rmtree(own)
    return f"finalists/{proposal.name}.zip"


def _description(validated: Trained, split: Split) -> str:
    chose = "No choice was scored on them."
    if split.validation_chooses:
        chose = "With so few subjects, they also helped to choose the winner, so the score is a little optimistic."
    return (
        f"{len(validated.held.rows)} windows from {HELD_OUT[split.kind]}. {chose} "
        "The score is that of the validation model: the final model's recipe, trained without them."
    )


def _validation(data: Windows, run: Trained, split: Split, description: str) -> schema.Validation:
    subjects = [data.subjects[number] for number in np.unique(data.subject[run.held.rows])] if data.subjects else []
    return schema.Validation(split=split.kind, subjects=subjects, description=description)


def _baseline(writer: BundleWriter, held: np.ndarray, results: dict[str, Any]) -> schema.Baseline | None:
    if "validation forest" not in results:
        return None
    test = None
    if writer.test is not None:
        test = macro_f1(in_terms_of(writer.train.labels, writer.test)[0], results["test forest"])
    return schema.Baseline(validation=macro_f1(writer.train.label[held], results["validation forest"]), test=test)
