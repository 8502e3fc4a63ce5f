"""Teachers learn on each fold, and the leaders enter the last round a second time, as their students."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensornas.bundle.report import schema
from sensornas.data.notes import listing
from sensornas.data.split import Fold
from sensornas.nas.choosing import CLEAR_GAIN, choose
from sensornas.nas.families import family_named
from sensornas.nas.families.family import Proposal, Setting
from sensornas.nas.families.networks import descendant
from sensornas.nas.race import Entry, Race, leaders
from sensornas.nas.schedule import Schedule, Work
from sensornas.request import CROSS_ATTEN
from sensornas.tasks.classify import macro_f1
from sensornas.training.context import TrainingContext
from sensornas.training.quota import Quota
from sensornas.training.teachers.fine_tuning import NetworkTeacher
from sensornas.training.teachers.lesson import Student, TeacherRecipe, key_of
from sensornas.training.teachers.material import Material
from sensornas.training.teachers.self_training import SelfTraining

TEACHING_SHARE = 0.3  # of the time left
# Where all labels come from the subjects that are trained on, held-out labels cannot show what the unlabelled data of
# other subjects adds. So the student stands unless it is this far behind.
UNSEEN_GAIN = 0.1
PAIRED_DEVIATION = 0.4  # of the difference between two models on one window, where a sixth of their answers differ


@dataclass(frozen=True, eq=False)
class Course:
    """A teacher, its scores, and its students."""

    teacher: TeacherRecipe
    validation: float
    scores: np.ndarray  # on the race's folds
    students: dict[Proposal, Proposal]  # each with the same candidate untaught


def teach(
    schedule: Schedule,
    context: TrainingContext,
    setting: Setting,
    race: Race,
    standing: Sequence[Entry],
    minutes: float,
) -> list[Course]:
    """Of the ways to self-train only the better gets students: the best solved model, and the best network."""
    if (material := context.material) is None:
        return []
    best = [entry.proposal for entry in leaders(standing)]
    networks = [p for p in best if p.effort][:1] or [e.proposal for e in standing if e.proposal.effort][:1]
    solved = [e.proposal for e in sorted(race.entries.values(), key=lambda e: -e.mean) if not e.proposal.effort][:1]
    pupils = networks + solved if len(material.samples) else networks or solved
    own: list[TeacherRecipe] = (
        [SelfTraining(consistent=True), SelfTraining(consistent=False)] if len(material.samples) else []
    )
    named: list[TeacherRecipe] = []
    if context.request.teacher:
        name = material.pretrained[0].description.method if material.pretrained else CROSS_ATTEN
        named.append(NetworkTeacher(name, networks[0].policy if networks else setting.policy, minutes))

    schedule.announce("searching", f"Training teachers: {listing(teacher.name for teacher in named + own)}")
    folds = [*race.folds, setting.split.validation]
    distinct = {key_of(fold): fold for fold in folds}
    works = {
        (teacher.name, key): Work(
            f"teacher {teacher.name} {n}", teacher.effort, teacher, {"fold": fold, "seed": context.request.seed + n}
        )
        for teacher in named + own
        for n, (key, fold) in enumerate(distinct.items())
    }
    results = schedule.run(list(works.values()), TEACHING_SHARE)
    noise = sum(len(fold.held) for fold in race.folds) ** -0.5
    handicap = -PAIRED_DEVIATION * noise if len(material.samples) > len(context.label) else 0.0
    if not len(material.samples):
        handicap = CLEAR_GAIN
    elif material.has_new_subjects and not _hold_out_subjects(material, race.folds):
        handicap = -UNSEEN_GAIN
    starts = {pupil: _start_of(pupil, context, setting) for pupil in pupils}

    def course(teacher: TeacherRecipe) -> Course:
        lessons = {key: results[works[teacher.name, key].name] for key in distinct}
        *scores, validation = (macro_f1(context.label[fold.held], lessons[key_of(fold)].predicted) for fold in folds)
        change = f"taught by {teacher.name}" if teacher in named else f"unlabelled data, by {teacher.name}"
        students = {
            replace(
                descendant(start, teacher.name, change),
                trainer=Student(start.trainer, teacher, lessons),
                handicap=pupil.handicap + handicap,
            ): pupil
            for pupil, start in starts.items()
        }
        return Course(teacher, validation, np.array(scores), students)

    # The first stands unless it is behind by more than the noise.
    rivals = {each: each.scores - noise * bool(n) for n, each in enumerate(map(course, own))}
    return [*map(course, named), *([choose(rivals)] if rivals else [])]


def _start_of(pupil: Proposal, context: TrainingContext, setting: Setting) -> Proposal:
    """A solved model's settings were chosen to suit few windows. With many more, it goes back to its prior."""
    if pupil.effort or context.material is None or len(context.material.samples) < len(context.label):
        return pupil
    unsearched = replace(context, request=context.request.model_copy(update={"strategy": "prior"}))
    return next(iter(family_named(pupil.family).openings(unsearched, Quota(), setting)), pupil)


def with_students(courses: Sequence[Course], finalists: Sequence[Proposal]) -> list[Proposal]:
    """Students come first, and so win an exact tie. Each races beside its untaught self."""
    students = {student: pupil for course in courses for student, pupil in course.students.items()}
    return list(dict.fromkeys([*students, *finalists, *students.values()]))


def described(courses: Sequence[Course], race: Race, winner: Entry, context: TrainingContext) -> list[schema.Teacher]:
    """Each teacher with its best student. The one that taught the winner comes first."""
    teachers = []
    for course in courses:
        student = max(course.students, key=lambda p: (p is winner.proposal, race.entries[p.name].mean))
        teachers.append(
            schema.Teacher(
                name=course.teacher.name,
                validation=course.validation,
                race=float(course.scores.mean()),
                student=course.students[student].name,
                student_with=race.entries[student.name].mean,
                student_without=race.entries[course.students[student].name].mean,
                used=student is winner.proposal,
                unlabelled_windows=len(context.material.samples) if context.material else 0,
            )
        )
    return sorted(teachers, key=lambda teacher: not teacher.used)


def doubts(report: schema.Report, winner: Entry, material: Material | None) -> list[str]:
    if material is None or report.teacher is None or not report.teacher.used:
        return []
    warnings = []
    if report.teacher.student_with < report.teacher.student_without and winner.proposal.handicap < 0:
        warnings.append(
            "The model that learned from unlabelled data scored a little lower on held-out labels. It was kept, as "
            "those are too few, or of too few subjects, to show a gain on new ones. Label more to check."
        )
    if material.pretrained and report.teacher.name == material.pretrained[0].description.method:
        scored = {*(report.validation.subjects if report.validation.split == "subjects" else ())}
        scored |= {*getattr(report.scores.test, "subjects", ())}
        if seen := sorted(scored & set(material.pretrained[0].description.subjects)):
            warnings.append(
                f"The teacher was pre-trained on subjects named like some that are scored here: {listing(seen)}. "
                "If they are the same, the scores are a little optimistic. Pre-train without them."
            )
    return warnings


def _hold_out_subjects(material: Material, folds: Sequence[Fold]) -> bool:
    subject = material.labelled_subject
    return any(len(np.setdiff1d(subject[fold.held], subject[fold.train])) for fold in folds)
