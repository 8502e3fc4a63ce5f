"""What the names of columns and the spellings of labels mean."""

import re
import unicodedata
from collections.abc import Container
from functools import lru_cache
from typing import Literal

Role = Literal["label", "subject", "recording", "time", "index", "split", "sensor"]


def vocabulary(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Within a role, earlier words win when a table has several.
ROLE_WORDS: dict[Role, tuple[str, ...]] = {
    "label": vocabulary(
        "label labels class classes classname activity gesture target exercise action annotation gt act"
    ),
    "subject": vocabulary(
        "subject subjects subj person user participant volunteer patient wearer userid subjectid pid"
    ),
    "recording": vocabulary(
        "recording record rec session trial run take segment series sequence file filename experiment exp "
        "repetition rep example instance window device"
    ),
    "time": vocabulary(
        "time timestamp timestamps stamp datetime date epoch elapsed millis micros nanos seconds milliseconds "
        "microseconds nanoseconds uptime zeit zeitstempel datum uhrzeit tiempo temps"
    ),
    "index": vocabulary("index idx row sample counter seq packet frame line unnamed id uuid no nr dt timestep"),
    "split": vocabulary("split set subset partition fold"),
    "sensor": vocabulary("sensor"),
}
WEAK_LABEL_WORDS = vocabulary("category state status type mode motion movement pose posture condition tag y")
WEAK_TIME_WORDS = vocabulary("t ts ms us ns s sec secs msec usec clock tick ticks")
_QUALIFIERS = frozenset(vocabulary("id ids name code no nr num number index idx type true str"))
_TIME_QUALIFIERS = frozenset(
    (*WEAK_TIME_WORDS, *vocabulary("unix utc local system device host sensor sample arrival creation in delta of day"))
)
_UNLABELLED = frozenset(("", "nan", "na", "n/a", "#n/a", "<na>", "?", "-", "unlabeled", "unlabelled"))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`accX_2` gives acc, x, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Equal for names that differ only by case, spaces or punctuation."""
    tokens = words(unicodedata.normalize("NFC", name))
    joined = re.sub(r"(?<!\d) | (?!\d)", "", " ".join(tokens))  # p1_11 is not p11_1
    return joined + name[-1] if name.endswith(("+", "-")) else joined or name


def file_key(path: str, known: Container[str]) -> str:
    """The key of a file's name without its folders and extensions. `known` keys tell where the extensions begin."""
    name = path.replace("\\", "/").rpartition("/")[2]
    for stem in (name, re.sub(r"(?i)\.[a-z][a-z0-9]{1,6}(\.gz)?$", "", name)):
        if key(stem) in known:
            return key(stem)
    return key(re.sub(r"(\.[A-Za-z][a-z]{1,6}){1,2}$", "", name))


def natural_order(name: str) -> tuple[list[str], str]:
    """Sorts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """The role that a column's name alone gives it."""
    tokens = [word for word in words(name) if not word.isdigit()]
    for role, known in ROLE_WORDS.items():
        allowed = _TIME_QUALIFIERS if role == "time" else _QUALIFIERS
        if any(word in known for word in tokens) and all(word in known or word in allowed for word in tokens):
            numbered = len(tokens) < len(words(name))  # sensor1 and sample2 are channels
            if not numbered or role in ("label", "time") or tokens == ["unnamed"]:
                return role
    is_identifier = len(tokens) > 1 and tokens[-1] in ("id", "idx", "uuid", "counter")
    return "index" if is_identifier or name.strip() in ("", "#") or name.startswith("__index_level") else None


def rank(name: str, role: Role) -> int:
    known = ROLE_WORDS[role]
    return min((known.index(word) for word in words(name) if word in known), default=len(known))


def clean_label(value: object) -> str:
    """A label or a subject's name as text: trimmed, 1.0 as 1, and "" for the usual spellings of nothing."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else "" if value is None else str(value)
    text = unicodedata.normalize("NFC", text.encode(errors="replace").decode()).strip()
    if text.casefold() in _UNLABELLED or text == "NULL":
        return ""
    if re.fullmatch(r"-?\d\.\d+e\+0\d", text):  # as numpy.savetxt writes whole numbers
        text = str(float(text))
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
