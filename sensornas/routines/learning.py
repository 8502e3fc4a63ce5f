"""From a bundle and recordings to the better of two judges, as files."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensornas.bundle.predict import onnx_scores
from sensornas.bundle.report.schema import Report
from sensornas.data.split import split
from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.latency_tables.targets import Target
from sensornas.routines.export import STEM, Tracker
from sensornas.routines.graph_attention import train_judge
from sensornas.routines.listing import Routines, recorded_routines, steadied
from sensornas.routines.prefix_tree import PrefixTree
from sensornas.routines.schema import JudgeName, JudgeResult, RoutineScore, RoutinesReport
from sensornas.routines.tracking import BROKEN, COMPLETE, WindowPool, follow, scripts
from sensornas.tasks.classify import in_terms_of, macro_f1
from sensornas.tasks.scores import Score

STREAMS, ROUTINES_A_STREAM = 400, 4
CLEAR_GAIN = 0.005  # the network is far larger than the tree, and must win by this
SEEN_GAIN = 0.02  # an accuracy this far over the validation score suggests the model's own training data
SEEN = (
    "The model is right on {:.1%} of these windows but on {:.1%} of its validation data, so it was probably trained on "
    "them. The scores here are then too high, and favour the tree. Use recordings of other subjects."
)
RECORDED = (
    "The steps of each routine, and each window's activity, are the model's own steadied answers. Check the steps, and "
    "give --routines if they are wrong. The scores cannot see the model's lasting mistakes."
)
UNSTEADY = "Only {:.0%} of the recordings of {!r} show exactly its steps."


def learn(
    bundle: Path,
    report: Report,
    target: Target,
    routines: Routines | None,
    data: Windows,
    test: Windows | None,
    out: Path,
    steps: int,
    seed: int,
    warnings: Sequence[str] = (),
) -> RoutinesReport:
    """Without `routines`, the data's labels name routines; with them, the model's activities."""
    labels, warnings, is_listed = report.labels, list(warnings), routines is not None
    probabilities = classifier_outputs(bundle, data)
    if routines is None:
        routines, shares = recorded_routines(data, probabilities.argmax(1))
        warnings += [RECORDED, *(UNSTEADY.format(share, name) for name, share in shares.items() if share < 0.5)]
    activities = _activities(data, probabilities, labels, routines, is_listed, "data")
    accuracy = np.mean((probabilities.argmax(1) == activities)[activities < len(labels)])
    validation = report.scores.validation
    if is_listed and isinstance(validation, Score) and accuracy > validation.accuracy + SEEN_GAIN:
        warnings.append(SEEN.format(accuracy, validation.accuracy))

    parts = split(replace(data, label=activities, labels=tuple(in_terms_of(labels, data)[1])), seed)
    training, held = parts.validation.train, parts.validation.held
    # A routine cannot be acted without one of its steps, so an activity that is not held out is lent.
    held = np.union1d(held, np.flatnonzero(~np.isin(activities, activities[held])))
    pools = {"validation": _pool(data, probabilities, activities, held)}
    if test is not None:
        outputs = classifier_outputs(bundle, test)
        shown = _activities(test, outputs, labels, routines, is_listed, "test")
        pools["test"] = _pool(test, outputs, shown, np.arange(len(test)))

    tree = PrefixTree.of(routines, len(labels))
    network = train_judge(tree, _pool(data, probabilities, activities, training), steps, seed)
    baseline, judges = Tracker(tree, routines, labels), {}
    trackers: dict[JudgeName, Tracker] = {"prefix tree": baseline, "graph attention": replace(baseline, judge=network)}
    stream = _timing_stream(routines, pools["validation"], seed)
    with tempfile.TemporaryDirectory() as scratch:
        for name, tracker in trackers.items():
            cost = tracker.write(Path(scratch, name), report.request.prefix, target, stream)
            scores = {part: score(tracker, baseline, pool, seed) for part, pool in pools.items()}
            judges[name] = JudgeResult(**scores, cost=cost)
        gain = judges["graph attention"].validation.macro_f1 - judges["prefix tree"].validation.macro_f1
        result = RoutinesReport(
            target=target.name,
            routines={name: [labels[step] for step in own] for name, own in routines.items()},
            delivered="graph attention" if gain > CLEAR_GAIN else "prefix tree",
            judges=judges,
            held_out=parts.kind,
            warnings=warnings,
        )
        Path(scratch, result.delivered, f"{STEM}.json").write_text(result.model_dump_json(indent=2), encoding="utf-8")
        shutil.copytree(Path(scratch, result.delivered), out, dirs_exist_ok=True)
    return result


def classifier_outputs(bundle: Path, windows: Windows) -> np.ndarray:
    """The embeddings: each window's class probabilities, in the steps of 1/256 that the C gives."""
    return (onnx_scores(bundle / "model.onnx", windows.samples) + np.float32(128)) / 256


def score(tracker: Tracker, tree: Tracker, pool: WindowPool, seed: int) -> RoutineScore:
    """The truth is what the tree makes of the true labels."""
    rng = np.random.default_rng(seed)
    script = scripts(tracker.routines, pool.labels, (STREAMS, ROUTINES_A_STREAM * tracker.longest), rng)
    truth, done = follow(tree.run_onnx(), np.eye(len(tracker.labels))[script], tracker.longest)
    answers, named = follow(tracker.run_onnx(), pool.act(script, rng), tracker.longest)
    return RoutineScore(
        macro_f1=macro_f1(truth.ravel(), answers.ravel()),
        recognised=np.mean(((answers == COMPLETE) & (named == done))[truth == COMPLETE]),
        breaks_found=np.mean(answers[truth == BROKEN] == BROKEN),
        false_breaks=np.mean(answers[truth != BROKEN] == BROKEN),
    )


def _activities(
    windows: Windows, probabilities: np.ndarray, labels: Sequence[str], routines: Routines, is_listed: bool, field: str
) -> np.ndarray:
    activities = in_terms_of(labels, windows)[0] if is_listed else steadied(windows, probabilities.argmax(1))
    if missing := sorted({step for steps in routines.values() for step in steps} - set(activities.tolist())):
        names = ", ".join(repr(labels[step]) for step in missing)
        raise InputError(f"The {field} recordings show no {names}. Add recordings of every step.", field)
    return activities


def _pool(windows: Windows, probabilities: np.ndarray, activities: np.ndarray, rows: np.ndarray) -> WindowPool:
    rows = rows[activities[rows] < probabilities.shape[1]]
    return WindowPool(probabilities[rows], activities[rows], windows.subject[rows])


def _timing_stream(routines: Routines, pool: WindowPool, seed: int) -> np.ndarray:
    """The longest routine, then some others."""
    rng = np.random.default_rng(seed)
    script = np.hstack([[max(routines.values(), key=len)], scripts(routines, pool.labels, (1, 12), rng)])
    return pool.act(script, rng)[0]
