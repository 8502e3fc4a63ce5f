"""Warnings of what ruins a model, or flatters its score."""

from collections import defaultdict

import numpy as np

from sensornas.data.labels.labelling import NO_LABEL
from sensornas.data.notes import counted, listing
from sensornas.data.overlap import occurring
from sensornas.data.windows import Windows

FEW_WINDOWS = 5
SATURATED_SHARE = 0.01
SPIKE = 100  # times the range of 98% of the samples; a knock or a fall stays well within it
FEW_STEPS = 64  # of float32, over that range
QUANTILE_VALUES = 50_000
COMPARED_SAMPLES = 32
CHECKED_VALUES = 4_000_000  # channels are judged on a sample of about this size


def examine(train: Windows, task: str = "classify") -> list[str]:
    """Warnings about one set of windows."""
    has_classes = train.values is None and train.runs is None and task != "anomaly"
    return _channel_warnings(train) + (_class_warnings(train) if has_classes else [])


def compare(train: Windows, test: Windows, task: str = "classify") -> list[str]:
    """Warnings about a test set, given the training set."""
    warnings = []
    if subjects := [name for name in test.subjects if name in set(train.subjects)]:
        warnings.append(
            f"The same subjects are in the training and the test data ({listing(subjects)}), "
            "so the test score overstates how the model does on a new one."
        )
    if shared := _shared_windows(train, test):
        warnings.append(
            f"{shared:,} of {counted(len(test), 'test window')} are also in the training data, "
            "so the test score is too high. Take them out of one or the other."
        )
    if task != "anomaly" and (unknown := [label for label in test.labels if label and label not in train.labels]):
        warnings.append(
            f"The test data has labels that the training data lacks ({listing(unknown)}), which no model can get "
            "right. Use --rename-labels or --ignore-labels."
        )
        already_said = spelling_warnings(train.labels)
        warnings += [text for text in spelling_warnings((*train.labels, *unknown)) if text not in already_said]
    return warnings


def _channel_warnings(train: Windows) -> list[str]:
    step = train.samples.size // CHECKED_VALUES + 1
    sample = np.ascontiguousarray(train.samples[::step].transpose(2, 0, 1))  # (channels, windows, time)
    constant, saturated, leaking, spiked, coarse = [], [], [], [], []
    flat = train.samples.reshape(len(train), -1)
    lows, highs = (ends.reshape(train.window, -1) for ends in (flat.min(axis=0), flat.max(axis=0)))
    for index, name in enumerate(train.channels):
        some, whole = sample[index], train.samples[:, :, index]  # the sample clears most channels cheaply
        least, most = float(lows[:, index].min()), float(highs[:, index].max())
        low, high = np.quantile(some.ravel()[:: some.size // QUANTILE_VALUES + 1].astype(np.float64), [0.01, 0.99])
        if high > low and max(most - high, low - least) > SPIKE * (high - low):
            spiked.append(f"{name} ({most if most - high > low - least else least:g}, against {low:.4g} to {high:.4g})")
        if low < high < low + FEW_STEPS * np.spacing(np.float32(min(abs(low), abs(high)))):
            coarse.append(f"{name} ({low:.10g} to {high:.10g})")
        if least == most:
            constant.append(name)
        elif _gives_label_away(some, train.label[::step]) and _gives_label_away(whole, train.label):
            leaking.append(name)
        elif share := _saturated_share(some.ravel()):
            saturated.append(f"{name} ({share:.0%} of samples)")
    messages = (
        (constant, "Constant channels carry no information: {}. Leave them out with --channels."),
        (saturated, "Saturated channels stay at the end of their range: {}. Record with a wider range."),
        (spiked, "A few samples lie far outside the rest: {}. If they are glitches, empty those cells."),
        (
            coarse,
            "These channels vary by little on a large offset, at the limit of what 32-bit floats tell apart: {}. "
            "Subtract the offset, in the files and on the device.",
        ),
        (
            leaking,
            "The value of these channels alone gives the label away: {}. "
            "If the device will not have them, leave them out with --channels.",
        ),
    )
    return [message.format(listing(names)) for names, message in messages if names]


def _gives_label_away(windows: np.ndarray, label: np.ndarray) -> bool:
    """Whether no two classes share a value: their ranges are apart, or each flat window's level has one class."""
    classes = np.unique(label)
    if len(classes) < 2:
        return False
    low, high = windows.min(axis=1), windows.max(axis=1)
    ranges = sorted((low[label == code].min(), high[label == code].max()) for code in classes)
    if all(ranges[index][1] < ranges[index + 1][0] for index in range(len(ranges) - 1)):
        return True
    if np.any(low != high):
        return False
    levels = len(np.unique(low))
    return levels <= len(low) / 2 and len(set(zip(low.tolist(), label.tolist(), strict=True))) == levels


def _saturated_share(values: np.ndarray) -> float:
    """The share of samples piled up on an extreme, or 0. A switch or a coarse scale has no such pile."""
    share = float(np.mean((values == values.min()) | (values == values.max())))
    if share < SATURATED_SHARE:
        return 0.0
    counts = np.unique(values, return_counts=True)[1]
    piled = len(counts) > 16 and (counts[0] > 5 * counts[1:4].max() or counts[-1] > 5 * counts[-4:-1].max())
    return share if piled else 0.0


def _class_warnings(train: Windows) -> list[str]:
    warnings = []
    if len(train.labels) == 1 and train.labels != (NO_LABEL,):
        warnings.append(
            f"There is only one class ({listing(train.labels)}). To learn what is normal from it, use --task anomaly. "
            "To classify, add recordings of another, or say where the labels are with --label-from or --label-column."
        )
    counts = np.bincount(train.label, minlength=len(train.labels))
    if rare := [label for label, count in zip(train.labels, counts, strict=True) if count < FEW_WINDOWS]:
        warnings.append(
            f"These classes have fewer than {FEW_WINDOWS} windows, too few to learn and to score: {listing(rare)}. "
            "Record more, or use a shorter --window or --hop."
        )
    if len(train.subjects) > 1:
        subjects = [len(np.unique(train.subject[train.label == code])) for code in range(len(train.labels))]
        if lonely := [label for label, count in zip(train.labels, subjects, strict=True) if count == 1]:
            warnings.append(
                f"These classes are seen in one subject only: {listing(lonely)}. "
                "The model may learn the subject instead of the class."
            )
    return warnings


def spelling_warnings(labels: tuple[str, ...]) -> list[str]:
    """Of labels that are probably one class."""
    spellings = defaultdict(list)
    for label in labels:
        spellings["".join(label.casefold().replace("_", " ").split())].append(label)
    return [
        f"The labels {listing(map(repr, group))} differ only by case or spaces, and count as different classes. "
        f'Merge them with --rename-labels "{group[1]}={group[0]}".'
        for group in spellings.values()
        if len(group) > 1
    ]


def _shared_windows(train: Windows, test: Windows) -> int:
    """Test windows whose first samples lie anywhere in a training window. Flat ones are alike by chance."""
    if train.samples.shape[1:] != test.samples.shape[1:]:
        return 0
    heads = test.samples[:, : min(COMPARED_SAMPLES, 2 ** int(np.log2(train.window)))]
    moving = np.any(heads[:, 1:] != heads[:, :-1], axis=2).mean(axis=1) > 0.5
    return int(occurring(heads[moving], train.samples).sum())
