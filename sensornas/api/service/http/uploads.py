"""A multipart body, streamed to disk. The guard limits its size."""

import errno
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pydantic import BaseModel, ConfigDict
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from sensornas.api.fields import Model, from_text
from sensornas.api.service.http.problems import refuse

MAX_FIELDS = 1000
MAX_FIELD_BYTES = 64 * 1024
MAX_DEPTH = 32
MAX_NAME_BYTES = 1024


class NoFields(BaseModel):
    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Upload:
    files: list[Path]
    fields: dict[str, list[str]]

    def form(self, model: type[Model]) -> Model:
        return from_text(model, self.fields)


async def receive_upload(request: Request, folder: Path, max_files: int) -> Upload:
    """Writes each `file` part into `folder`, under the relative name it was sent with."""
    media_type, parameters = parse_options_header(request.headers.get("content-type"))
    if media_type != b"multipart/form-data":
        raise refuse("unsupported-media-type", "Send multipart/form-data, as `curl -F file=@data.csv` does.")
    parts = _Parts(folder, max_files)
    try:
        parser = parts.parser(parameters.get(b"boundary", b""))
        async for chunk in request.stream():
            await run_in_threadpool(parser.write, chunk)
    except FormParserError as error:
        raise refuse("malformed", f"The multipart body cannot be parsed: {error}.") from error
    finally:
        parts.close_file()
    if not parts.complete:
        raise refuse("malformed", "The multipart body is cut off, or lacks its boundary. Send it again.")
    if not parts.files:
        raise refuse("bad-input", "No file was sent. Send each in a field named `file`, with a file name.", "file")
    return Upload(parts.files, parts.fields)


def relative_name(sent: str) -> Path:
    """A file's name may hold folders, for they can be labels and subjects. It can never lead out of the upload."""
    parts = [part for part in sent.replace("\\", "/").split("/") if part not in ("", ".")]
    if not parts or ".." in parts or sent[0] in "/\\" or any(character < " " for character in sent):
        raise refuse("bad-input", f"{sent!r} is not a relative file name. Use one like walk/anna.csv.", "file")
    if len(parts) > MAX_DEPTH or len(sent.encode()) > MAX_NAME_BYTES:
        raise refuse("bad-input", f"The name {sent[:60]!r}... is too long or too deep. Shorten it.", "file")
    return Path(*parts)


class _Parts:
    """Takes the parser's callbacks."""

    def __init__(self, folder: Path, max_files: int) -> None:
        self.files: list[Path] = []
        self.fields: dict[str, list[str]] = {}
        self.complete = False
        self._folder, self._max_files = folder, max_files
        self._header_name = self._header_value = self._disposition = self._text = b""
        self._field = ""
        self._field_count = 0
        self._file: IO[bytes] | None = None

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_field": self._on_header_name,
                "on_header_value": self._on_header_value,
                "on_header_end": self._on_header_end,
                "on_headers_finished": self._on_part_start,
                "on_part_data": self._on_data,
                "on_part_end": self._on_part_end,
                "on_end": self._on_end,
            },
        )

    def close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _on_header_name(self, data: bytes, start: int, end: int) -> None:
        self._header_name += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._header_value += data[start:end]

    def _on_header_end(self) -> None:
        if self._header_name.lower() == b"content-disposition":
            self._disposition = self._header_value
        self._header_name = self._header_value = b""

    def _on_part_start(self) -> None:
        _, parameters = parse_options_header(self._disposition)
        self._disposition = self._text = b""
        self._field = _decode(parameters.get(b"name", b""))
        name = _decode(parameters.get(b"filename", b""))
        if self._field == "file":
            if not name:
                raise refuse("bad-input", "`file` must be a file with a name, as in `-F file=@data.csv`.", "file")
            self._open(name)
        elif name:
            raise refuse("bad-input", f"Send {name!r} in a field named `file`.", self._field)

    def _open(self, name: str) -> None:
        if len(self.files) == self._max_files:
            raise refuse("too-large", f"Too many files: an upload may hold {self._max_files:,}.", "file")
        path = self._folder / relative_name(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
        except (FileExistsError, NotADirectoryError):
            detail = f"The name {name!r} is taken. Name each file with its folder: `-F 'file=@x.csv;filename=a/x.csv'`."
            raise refuse("bad-input", detail, "file") from None
        except OSError as error:
            if error.errno not in (errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ):
                raise
            raise refuse("bad-input", f"Cannot store {name[:60]!r}: {error.strerror}. Rename it.", "file") from None
        self.files.append(path)

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if self._file:
            self._file.write(data[start:end])
            return
        self._text += data[start:end]
        if len(self._text) > MAX_FIELD_BYTES:
            raise refuse("too-large", f"A field may hold {MAX_FIELD_BYTES:,} bytes. Send data as `file`.", self._field)

    def _on_part_end(self) -> None:
        if self._file:
            return self.close_file()
        self._field_count += 1
        if self._field_count > MAX_FIELDS:
            raise refuse("too-large", f"Too many fields: an upload may hold {MAX_FIELDS:,}.")
        self.fields.setdefault(self._field, []).append(_decode(self._text))

    def _on_end(self) -> None:
        self.complete = True


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
