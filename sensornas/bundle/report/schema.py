"""`report.json`: what was delivered, what it costs and how it scores. Scores are fractions."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from sensornas.request import SearchRequest
from sensornas.tasks.scores import AnyScore

FORMAT_VERSION = 2  # every field that version 1 lacks has a default

Basis = Literal["measured", "calibrated", "emulated"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True)


class FrontEnd(Section):
    kind: Literal["samples", "spectrogram", "statistics", "joined"] = "samples"
    description: str = ""
    band_edges: list[float] = []  # in cycles a sample
    features: list[str] = []  # in the order of the network's input


class Input(Section):
    window: int
    hop: int
    rate_hz: float | None
    channels: list[str]
    units: list[str | None]
    used_channels: list[str]
    unused_channels: list[str]  # sensors that can stay switched off
    companded_channels: list[str]
    decimation: int
    front_end: FrontEnd = FrontEnd()


class Budget(Section):
    latency_ms: float
    ram_bytes: int
    flash_bytes: int


class Total(Budget):
    macs: int
    basis: Basis


class Layer(Section):
    name: str
    operator: str
    output_shape: list[int]
    macs: int
    latency_ms: float
    ram_bytes: int  # activations and scratch alive while it runs
    flash_bytes: int
    basis: Basis


class RuntimeCost(Budget):
    arena_bytes: int
    basis: Basis
    preprocessing_ms: float  # part of latency_ms
    ram_parts: dict[str, int]
    flash_parts: dict[str, int]
    layers: list[Layer]


class Stream(Budget):
    """One hop of a stream, under the runtime that the budget binds."""

    longest_push_ms: float
    incremental: bool  # False if it keeps the raw window, and runs all of it at every hop
    basis: Basis
    cpu_share: float | None  # at the data's rate, if that is known
    active_mw: float | None
    energy_mwh_per_hour: float | None  # an estimate: cpu_share times active_mw, with no sleep or sensors


class Unpriced(Section):
    """TFLite Micro on a target that has no prices for it: only what the file itself decides."""

    arena_bytes: int
    flash_bytes: int  # of model.tflite alone


class Scores(Section):
    """Of int8 files. `validation` is of the validation model: the same recipe, trained without that data."""

    validation: AnyScore
    test: AnyScore | None = None
    leave_one_subject_out: dict[str, float] | None = None  # macro F1 of each subject


class Validation(Section):
    split: Literal["subjects", "recordings", "time"]
    subjects: list[str]  # those behind scores.validation
    description: str  # a sentence for the reader


class Baseline(Section):
    """Macro F1 of a random forest on ordinary features, on the network's own split."""

    validation: float
    test: float | None = None


class Search(Section):
    winner: str  # its name among the finalists
    changes: list[str]  # from its family's prior; empty if the prior won
    metric: str = "macro F1"  # that the race judged by
    candidates: int
    rounds: int
    folds: int
    caps: list[str]  # sentences on why the budget was not spent


class Finalist(Section):
    """A candidate that raced."""

    name: str
    family: str | None = None
    changes: list[str] = []
    latency_ms: float
    ram_bytes: int
    flash_bytes: int
    macs: int
    macro_f1: float | None  # of a classifier, in the race on held-out training data
    score: float = Field(default_factory=lambda fields: fields.get("macro_f1"))  # of any task: see `Search.metric`
    folds: list[float] = []  # the same on each fold
    dropped_after_round: int | None = None  # earlier rounds train more briefly
    on_front: bool  # no other is as fast and better
    winner: bool
    bundle: str | None  # a zip, relative to the winner's bundle


class Teacher(Section):
    """Macro F1 of a teacher, and of its best student. Scores other than `validation` are from the race."""

    name: str
    validation: float
    race: float
    student: str  # its name among the finalists, untaught
    student_with: float
    student_without: float
    used: bool  # it taught the delivered model
    unlabelled_windows: int


class Mistake(Section):
    """A held-out window that was answered wrongly, and with confidence."""

    split: Literal["validation", "test"]
    file: str
    part: str  # which of the file's recordings; empty where it holds one
    time_s: float | None  # from the file's first sample to the window's
    label: str
    answer: str
    probability: float | None  # of that answer, for classify and events


class Wavelet(Section):
    channel: str
    wavelet: str
    taps: int
    band: tuple[float, float]  # its half-power band, in cycles a sample


class Augmentation(Section):
    mode: Literal["auto", "random", "off"]
    rotation_deg: float
    mirror_axis: Literal["x", "y", "z"] | None = None  # along which half of the training windows were mirrored
    perturbation: dict[str, float] = {}  # the strengths of gain, offset, shift, speed, noise and masking
    sites: dict[str, list[str]]  # channels of each body site
    triplets: list[list[str]]  # x, y, z channels that turn together
    mixing: dict[str, float]  # probability of none, mixup and cutmix
    operators: dict[str, dict[str, float]]  # for each site, the probability that a batch meets each operator


class Run(Section):
    version: str
    seconds: float
    workers: int
    steps: int = 0  # of the delivered model's training
    interpreter: str  # what scored the .tflite
    float_macro_f1: dict[str, float]  # before quantisation, under the keys of `scores`
    float_mae: dict[str, float] = {}


class Report(Section):
    format_version: int = FORMAT_VERSION
    target: str
    clock_mhz: float
    clock_note: str = ""  # the clock that latencies assume, and the usual alternatives
    memory_note: str = ""
    runtime: Literal["tflm", "c"]
    space: str  # as asked for
    family: str = Field(default_factory=lambda fields: fields.get("space", ""))  # of the delivered model
    task: Literal["classify", "events", "anomaly", "regress"] = "classify"
    labels: list[str]  # the classes, the background and the kinds of event, or the values
    answer: dict[str, Any] = {}  # the thresholds and constants that turn outputs into answers
    architecture: dict[str, Any]  # each decision of the space, and what was chosen
    input: Input
    budget: Budget
    cost: Total
    stream: Stream | None = None
    runtimes: dict[str, RuntimeCost | Unpriced]
    scores: Scores
    validation: Validation
    baseline: Baseline | None = None
    search: Search | None = None
    finalists: list[Finalist] = []
    teacher: Teacher | None = None  # that of the delivered model, if it had one
    other_teachers: list[Teacher] = []
    wavelets: list[Wavelet] = []
    augmentation: Augmentation
    advice: list[str] = []  # at most three sentences on what would help most
    mistakes: list[Mistake] = []  # of each split, the worst first
    warnings: list[str] = []
    request: SearchRequest
    reading: dict[str, Any] = {}  # the data options that `predict` applies to new files
    run: Run

    @property
    def priced(self) -> dict[str, RuntimeCost]:
        return {name: cost for name, cost in self.runtimes.items() if isinstance(cost, RuntimeCost)}
