"""Labels and subjects from a table with one row for each file."""

from dataclasses import dataclass, replace

from sensornas.data.columns import names
from sensornas.data.formats.table import RawTable
from sensornas.data.recording import Context, Recording
from sensornas.errors import InputError


@dataclass(frozen=True)
class FileLabels:
    name: str
    rows: list[tuple[str, str, str]]  # file, label, subject


def as_file_labels(table: RawTable) -> FileLabels | None:
    by_role = {names.role_of(column.name): column for column in reversed(table.columns)}
    named_as_path = (column for column in table.columns if {"path", "name"} & set(names.words(column.name)))
    file = by_role.get("recording") or next(named_as_path, None)
    if file is None or "label" not in by_role or file is by_role["label"] or "time" in by_role:
        return None
    # In a table of samples each name has many rows, and measurements stand beside it.
    if len(file.marks().names) < len(table) or sum(column.numeric for column in table.columns) > 2:
        return None
    subjects = by_role["subject"].cells() if "subject" in by_role else [""] * len(table)
    return FileLabels(table.place.name, list(zip(file.cells(), by_role["label"].cells(), subjects, strict=True)))


def label_by_files(recordings: list[Recording], tables: list[FileLabels], context: Context) -> list[Recording]:
    listed: dict[str, tuple[str, str]] = {}
    stems = set() if context.first_release else {names.key(recording.place.stem) for recording in recordings}
    for table in tables if context.options.label_from == "auto" else ():
        for file, label, subject in table.rows:
            if listed.setdefault(names.file_key(file, stems), (label, subject)) != (label, subject):
                raise InputError(f"{table.name} lists two files named like {file!r}. Give each a name of its own.")
    found = [listed.get(names.key(recording.place.stem)) for recording in recordings]
    if not any(found):
        for table in tables:
            context.notes.infer("tables of labels not used", table.name, "label_from")
        return recordings
    context.notes.infer("labels", "from a table of files", "label_from")
    return [
        replace(one, label=entry[0], subject=entry[1] or one.subject) if entry else replace(one, label=one.label or "")
        for one, entry in zip(recordings, found, strict=True)
    ]
