"""Collects what goes into one C file: each kernel and each constant once, however many layers use it."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from string import Template

from sensornas.mcu_compiler.backends.c import text

_LOCAL_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)


class Unit:
    def __init__(self) -> None:
        self._kernels: dict[str, str] = {}
        self._definitions: list[str] = []
        self._names: dict[object, str] = {}
        self._counts: Counter[str] = Counter()

    def include(self, file: str) -> None:
        """Adds a file of kernels/, after those that it includes."""
        if file not in self._kernels:
            code = _read("kernels", file)
            for needed in _LOCAL_INCLUDE.findall(code):
                self.include(needed)
            self._kernels[file] = _LOCAL_INCLUDE.sub("", code).strip()

    def array(self, kind: str, c_type: str, items: Iterable[object]) -> str:
        """Returns the name of a constant array."""
        return self._constant(kind, f"static const {c_type} {{}}[] SN_ALIGNED", tuple(items))

    def struct(self, kind: str, c_type: str, **values: object) -> str:
        """Returns the address of a constant struct. Give its fields in order."""
        return "&" + self._constant(kind, f"static const {c_type} {{}}", tuple(text.fields(values)))

    def row_kernel(self, kind: str, *shape: int) -> str:
        """Returns the name of a kernel that is specialised to a shape."""
        if (kind, shape) not in self._names:
            name = self._new_name(kind, (kind, shape))
            self._definitions.append(f"SN_DEFINE_{kind.upper()}({name}, {', '.join(map(str, shape))})")
        return self._names[kind, shape]

    def function(self, kind: str, parameters: str, lines: Iterable[str]) -> str:
        """Returns the name of a function that was written for one layer."""
        body = "".join(f"    {line}\n" for line in lines)
        if (parameters, body) not in self._names:
            name = self._new_name(kind, (parameters, body))
            self._definitions.append(f"SN_KERNEL void {name}({parameters}) {{\n{body}}}")
        return self._names[parameters, body]

    def sections(self) -> list[str]:
        return [*self._kernels.values(), *self._definitions]

    def _constant(self, kind: str, declaration: str, items: tuple[object, ...]) -> str:
        if (declaration, items) not in self._names:
            name = self._new_name(kind, (declaration, items))
            self._definitions.append(text.array(declaration.format(name), items))
        return self._names[declaration, items]

    def _new_name(self, kind: str, key: object) -> str:
        self._counts[kind] += 1
        self._names[key] = f"sn_{kind}_{self._counts[kind]}"
        return self._names[key]


def template(file: str, prefix: str, **values: object) -> str:
    """A file of templates/ with its public names prefixed, and then its $fields filled."""
    text.check_prefix(prefix)
    prefixes = {"model": prefix, "MODEL": prefix.upper()}
    code = re.sub(r"\b(model|MODEL)(?=_)", lambda match: prefixes[match[1]], _read("templates", file))
    return Template(code).substitute(values).strip()


@cache
def _read(folder: str, file: str) -> str:
    return (files(__package__) / folder / file).read_text(encoding="utf-8")
