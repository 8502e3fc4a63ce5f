"""The search: every family opens, the race drops those far behind, and those that lead propose more."""

from dataclasses import dataclass, replace
from math import sqrt
from statistics import fmean

from sensornas.data.split import Split
from sensornas.errors import Infeasible
from sensornas.nas.budget.feasibility import limits_of, problem_of, smallest_within, spaces_of
from sensornas.nas.budget.pricing import Pricer
from sensornas.nas.choosing import CLEAR_GAIN
from sensornas.nas.families import family_named
from sensornas.nas.families.detectors import DETECTORS
from sensornas.nas.families.family import Proposal, Setting
from sensornas.nas.families.joined import joined_proposal
from sensornas.nas.inputs import is_worn, learn_front_end, learn_policy
from sensornas.nas.race import BEHIND, Entry, Race, hopeful, leaders
from sensornas.nas.schedule import Schedule, Work
from sensornas.nas.teaching import Course, teach, with_students
from sensornas.search_spaces.registry import AUTO, SPACES
from sensornas.tasks.task import Held
from sensornas.training.augment.policy import PRIOR_ROTATION_DEG, Policy
from sensornas.training.context import TrainingContext
from sensornas.training.quota import Quota

PREPARING_SHARE, OPENING_SHARE, SEARCHING_SHARE, VARYING_SHARE, FINAL_SHARE = 0.07, 0.11, 0.1, 0.25, 0.3  # of time left
POLICY_WEIGHT = 0.2
OPENING_WEIGHT, VARYING_WEIGHT, FINAL_WEIGHT = 0.04, 0.07, 0.15  # of one training, beside the delivered model's
TRAINABLE_MACS_IN_5_MINUTES = 1.5e6
STEPS_A_CORE_MINUTE = 2000
PUBLISHED = {"sftnas": 4.0, "micronas": 16.0}  # the core-minutes from which `auto` tries each, where raw samples lead


@dataclass(frozen=True)
class Breadth:
    """How much a job compares. A short one compares less, so that each candidate gets enough training to be judged."""

    core_minutes: float
    generations: int  # rounds of new candidates
    candidates: int  # new in each
    searches: int
    finalists: int

    @classmethod
    def of(cls, context: TrainingContext, workers: int) -> "Breadth":
        """With `steps`, the cores play no part, so that one seed gives one model anywhere."""
        request = context.request
        minutes = request.steps / STEPS_A_CORE_MINUTE if request.steps else request.minutes * workers
        if request.strategy == "prior":
            return cls(minutes, 0, 0, 0, 0)
        generations = 1 + (minutes >= 8) + (minutes >= 30) + (minutes >= 120)
        searches = max(1, workers // 2) if request.steps is None else 1
        searches *= request.space != AUTO or request.strategy != "gradient" or minutes >= 3
        return cls(
            minutes,
            generations,
            min(24, max(2, round(2 * sqrt(minutes)))),
            searches,
            2 + (minutes >= 3) + (minutes >= 16),
        )


@dataclass(frozen=True)
class SearchResult:
    race: Race
    finalists: list[Entry]  # those of the last round
    setting: Setting
    courses: list[Course]


def search(schedule: Schedule, context: TrainingContext, split: Split) -> SearchResult:
    # A job that resumes on other cores must run the same race, or its saved final model would be another candidate's.
    (workers,) = schedule.checkpoints.load("workers") or (schedule.runner.workers,)
    schedule.checkpoints.save("workers", workers)
    breadth = Breadth.of(context, workers)
    setting, openings = _open(schedule, context, split, breadth)
    if not openings:  # the check before the search prices a stand-in for the first candidates
        raise Infeasible(
            "The budget is at the very edge of what is reachable, and no candidate fits. Raise it a little."
        )
    race = Race(schedule, context, split.choosing[: 2 if breadth.core_minutes < 1.5 else None])
    families = ", ".join(dict.fromkeys(proposal.family for proposal in openings))
    schedule.announce("searching", f"Trying {len(openings)} candidates of {families} on held-out data")
    standing = race.run(openings, OPENING_SHARE, OPENING_WEIGHT)
    for generation in range(breadth.generations):
        leading = hopeful(leaders(standing))
        new = _proposed(schedule, context, setting, race, leading, breadth, generation)
        if not new:
            break
        schedule.announce("searching", f"Trying {len(new)} changes to the leaders")
        share = VARYING_SHARE / breadth.generations**0.7
        standing = race.run([*(entry.proposal for entry in leading), *new], share, VARYING_WEIGHT)
    finalists = _finalists(standing, breadth.finalists)
    proposals = [entry.proposal for entry in finalists]
    if breadth.generations and (both := _joined(context, setting, race, standing)):
        displaced = [proposal for proposal in proposals if proposal.effort][breadth.finalists - 1 :]
        proposals = [*(proposal for proposal in proposals if proposal not in displaced), both]
    courses = teach(schedule, context, setting, race, standing, breadth.core_minutes)
    last = with_students(courses, proposals)
    schedule.announce("racing", f"Racing {len(last)} finalist{'s' * (len(last) > 1)} on held-out data")
    if len(last) > 1:
        finalists = race.run(last, FINAL_SHARE, FINAL_WEIGHT)
    return SearchResult(race, finalists, setting, courses)


def _open(
    schedule: Schedule, context: TrainingContext, split: Split, breadth: Breadth
) -> tuple[Setting, list[Proposal]]:
    """Learns how to present the signals, and beside that asks each family for its first candidates."""
    schedule.announce("preparing", "Screening front ends, and learning how to augment")
    request, names = context.request, spaces_of(context.request)
    problem = problem_of(
        request, context.samples.shape[1], context.samples.shape[2], len(context.task.labels), context.hop
    )
    problem = replace(problem, zero_centred=context.scaling.zero_centred)
    policy = Policy.uniform(context.sites) if request.augment == "random" else Policy.off()
    if request.augment == "auto" and context.sites.can_rotate:
        policy = policy.with_rotation(PRIOR_ROTATION_DEG)
    limits = limits_of(request, context.target)
    pricer = Pricer(request, context.target, problem, names[0])
    fewest_macs = 4 * pricer(smallest_within(pricer, limits)).resources.macs
    limits = limits._replace(macs=max(TRAINABLE_MACS_IN_5_MINUTES * sqrt(request.minutes / 5), fewest_macs))
    setting = Setting(problem, limits, split, policy, is_worn(context, split))

    if request.task == "anomaly":
        names = tuple(DETECTORS)
    raw, learning = (
        [n for n in names if n in SPACES and SPACES[n].differentiable],
        {"fold": split.for_learning(0, context.label), "seed": request.seed},
    )
    works = []
    if raw and request.augment == "auto" and context.task.softmax:
        works.append(Work("policy", POLICY_WEIGHT, learn_policy, {**learning, "worn": setting.worn}))
    if problem.front_ends == ("wavelet",) or (raw and "wavelet" in problem.front_ends and breadth.core_minutes >= 8):
        works.append(Work("wavelets", POLICY_WEIGHT, learn_front_end, learning))
    works += [Work(n, POLICY_WEIGHT / 2, family_named(n).openings, {"setting": setting}) for n in names if n not in raw]
    results = schedule.run(works, PREPARING_SHARE)

    wavelets = results.get("wavelets", ())
    problem = replace(problem, wavelets=wavelets, front_ends=problem.front_ends if wavelets else ("raw",))
    setting = replace(setting, problem=problem, policy=results.get("policy", policy).with_rotation(policy.rotation_deg))
    results |= {name: family_named(name).openings(context, Quota(), setting) for name in raw}
    most = 1 if request.strategy == "prior" else None
    openings: list[Proposal] = []
    for proposal in (proposal for name in names for proposal in results[name][:most]):
        if proposal.effort:  # some families opened while the mirror was still being looked for
            proposal = replace(proposal, policy=replace(proposal.policy, mirror_axis=setting.policy.mirror_axis))
        openings += [proposal] * (not any(map(proposal.same_as, openings)))
    return setting, openings


def _proposed(
    schedule: Schedule,
    context: TrainingContext,
    setting: Setting,
    race: Race,
    leading: list[Entry],
    breadth: Breadth,
    generation: int,
) -> list[Proposal]:
    """What the strategy finds in the best family that it can search, then each family's variants in turn."""
    works: list[Work] = []
    for entry in _near_the_best(leading):
        numbers = range(generation * breadth.searches, (generation + 1) * breadth.searches)
        family = family_named(entry.proposal.family)
        works = works or [work for n in numbers for work in family.searches(context, setting, entry.proposal, n)]
    if works:
        schedule.announce("searching", "Searching architectures near the leader")
    share = SEARCHING_SHARE * (1 if context.request.space == AUTO else 2) / breadth.generations**0.7
    results = schedule.run(works, share)
    found = [proposal for work in works for proposal in results[work.name]]
    if context.request.space == AUTO and len(spaces_of(context.request)) > 1 and not generation:
        found += _published(context, setting, leading, breadth)
    new: list[Proposal] = []
    for proposal in found:
        new += [proposal] * race.is_new(proposal, new)
    # The leading family takes two turns for each one of the others.
    variants = [family_named(e.proposal.family).variants(context, setting, e.proposal) for e in leading]
    turns = [
        (number * (1 + bool(rank)) + rank, p) for rank, each in enumerate(variants) for number, p in enumerate(each)
    ]
    most = len(new) // 2 + breadth.candidates
    for _, proposal in sorted(turns, key=lambda turn: turn[0]):
        new += [proposal] * (len(new) < most and race.is_new(proposal, new))
    return new


def _published(context: TrainingContext, setting: Setting, leading: list[Entry], breadth: Breadth) -> list[Proposal]:
    if all(entry.proposal.family != "compact" for entry in _near_the_best(leading)):
        return []
    raw = replace(setting, problem=replace(setting.problem, front_ends=("raw",)))
    names = [name for name, core_minutes in PUBLISHED.items() if breadth.core_minutes >= core_minutes]
    return [proposal for name in names for proposal in family_named(name).openings(context, Quota(), raw)]


def _joined(context: TrainingContext, setting: Setting, race: Race, standing: list[Entry]) -> Proposal | None:
    """The race's own outputs show, with no training, whether a network and the linear model would lead together."""
    request, linear = context.request, race.entries.get("features-linear")
    networks = [entry for entry in leaders(standing) if not entry.proposal.spec.preprocessing.stage]
    if not linear or not networks or request.task != "classify" or request.unknown or request.streaming:
        return None

    def together(network: Entry) -> float:
        pairs = zip(network.runs, linear.runs, strict=True)
        products = [Held(ours.held.rows, ours.held.outputs * theirs.held.outputs) for ours, theirs in pairs]
        return fmean(map(context.task.judge, products)) - network.proposal.handicap

    best = max(networks, key=together)
    if together(best) < max(entry.judged.mean() for entry in standing) - CLEAR_GAIN:
        return None
    return joined_proposal(context, setting, best.proposal, linear.proposal)


def _near_the_best(leading: list[Entry]) -> list[Entry]:
    return [entry for entry in leading if entry.judged.mean() >= leading[0].judged.mean() - BEHIND]


def _finalists(standing: list[Entry], count: int) -> list[Entry]:
    """The leaders of the families, then the best of the others. A solved model takes no time, and so no place."""
    first = hopeful(leaders(standing))
    floor = first[0].judged.mean() - BEHIND / 2
    others = sorted(
        (e for e in standing if e not in first and e.judged.mean() >= floor), key=lambda e: -e.judged.mean()
    )
    trained = [entry for entry in first + others if entry.proposal.effort][: max(1, count)]
    return [entry for entry in first + others if entry in trained or not entry.proposal.effort]
