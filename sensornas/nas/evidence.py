"""What the race shows, as parts of the report."""

from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from sensornas.bundle.report import schema
from sensornas.nas.race import Entry
from sensornas.nas.search import SearchResult
from sensornas.tasks.scores import Score
from sensornas.tasks.task import Task
from sensornas.training.trainer import train

# Student's t for 90% on both sides, by degrees of freedom. With one, it would span everything, so it is held lower.
STUDENT_T = {1: 3.0, 2: 2.92, 3: 2.35, 4: 2.13}
LEAST_SPREAD = 0.005
# A few folds often agree by luck. Groups of subjects differ at least as samples of this many windows would.
MOST_INDEPENDENT_WINDOWS = 70
UNSEEN_SUBJECT_LOSS = 0.05  # where the folds hold out no whole subject
SPENT = 0.6  # of each budget: under this, the report says why the rest went unused


def interval(validation: Score, folds: Sequence[float], by_subject: bool) -> tuple[float, float]:
    """A 90% prediction interval for the score on another such group of subjects, from the scores of all the folds.

    It is widened to hold the validation score, whose model had the full training.
    """
    scores, own = np.array([*folds, validation.macro_f1]), validation.macro_f1
    mean = float(scores.mean())
    chance = sqrt(mean * (1 - mean) / min(validation.windows, MOST_INDEPENDENT_WINDOWS))
    spread = max(float(scores.std(ddof=1)), chance, LEAST_SPREAD)
    reach = STUDENT_T.get(len(scores) - 1, 2.0) * spread * sqrt(1 + 1 / len(scores))
    low = mean - reach - UNSEEN_SUBJECT_LOSS * (not by_subject)
    return max(0.0, min(low, own)), min(1.0, max(mean + reach, own))


def finalists(outcome: SearchResult, winner: Entry, bundles: Mapping[str, str], task: Task) -> list[schema.Finalist]:
    """Every candidate that raced, those that got furthest first."""
    entries = sorted(
        outcome.race.entries.values(), key=lambda e: (e not in outcome.finalists, -e.round, -e.mean, e.proposal.name)
    )

    def described(entry: Entry) -> schema.Finalist:
        proposal, (latency_ms, ram_bytes, flash_bytes, macs) = entry.proposal, entry.proposal.resources
        return schema.Finalist(
            name=proposal.name,
            family=proposal.family,
            changes=list(proposal.changes),
            latency_ms=latency_ms,
            ram_bytes=int(ram_bytes),
            flash_bytes=int(flash_bytes),
            macs=int(macs),
            macro_f1=entry.mean if task.name == "classify" else None,
            score=entry.mean,
            folds=entry.scores.tolist(),
            dropped_after_round=None if entry in outcome.finalists else entry.round,
            on_front=not any(e.proposal.resources.latency_ms <= latency_ms and e.mean > entry.mean for e in entries),
            winner=entry is winner,
            bundle=bundles.get(proposal.name),
        )

    return [described(entry) for entry in entries]


def search(outcome: SearchResult, winner: Entry, task: Task) -> schema.Search:
    limits, resources, entries = outcome.setting.limits, winner.proposal.resources, outcome.race.entries.values()
    caps = []
    roomy = all(used < SPENT * limit for used, limit in zip(resources[:3], limits[:3], strict=True))
    if roomy and winner.proposal.trainer is train and outcome.race.request.strategy != "prior":
        family = [entry.proposal.resources for entry in entries if entry.proposal.family == winner.proposal.family]
        largest = max(each.macs for each in family)
        if largest > 1.3 * resources.macs:
            caps.append(f"A larger network, of {largest:,.0f} MACs, was tried and was not clearly better.")
        else:
            caps.append(
                f"The job's time, not the budget, limited the network to {largest:,.0f} MACs. "
                "More minutes try larger ones."
            )
    return schema.Search(
        winner=winner.proposal.name,
        changes=list(winner.proposal.changes),
        metric=task.metric,
        candidates=len(entries),
        rounds=outcome.race.rounds,
        folds=len(outcome.race.folds),
        caps=caps,
    )
