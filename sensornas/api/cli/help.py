"""A command's `--help`: what a first run needs, then the other options under their headings."""

import shutil
import textwrap
from typing import Any

from typer.core import TyperCommand

FIRST, OTHERS = "Options", "Other options"
USUAL = ("ram_kb", "flash_kb", "task", "test", "minutes")  # shown first, after what is required
FEW = 13  # so few parameters need no headings
INDENT, WIDEST = 25, 120


class HelpedCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        width = min(max(shutil.get_terminal_size().columns, 2 * INDENT), WIDEST)
        parameters = sorted(self.get_params(ctx), key=lambda each: (_is_option(each), not each.required))
        needed = (_name(each) for each in parameters if each.required or not _is_option(each))
        lines = textwrap.wrap(
            " ".join(["Usage:", ctx.command_path, *needed, "[OPTIONS]"]),
            width,
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
        lines += ["", *textwrap.wrap(self.help or "", width)]
        sections: dict[str, list[str]] = {}
        for each in parameters:
            is_first = each.required or each.name in USUAL or len(parameters) <= FEW
            heading = FIRST if is_first else getattr(each, "rich_help_panel", None) or OTHERS
            sections.setdefault(heading, []).extend(_entry(each, width))
        for heading in sorted(sections, key=lambda heading: heading == OTHERS):
            lines += ["", f"{heading}:", *sections[heading]]
        formatter.write("\n".join(lines))


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _name(parameter: Any) -> str:
    if not _is_option(parameter):
        return f"{parameter.metavar}{'...' if parameter.nargs == -1 else ''}"
    return " ".join(filter(None, (parameter.opts[0], parameter.metavar)))


def _entry(parameter: Any, width: int) -> list[str]:
    text, default = parameter.help, parameter.default
    if not (parameter.required or default is None or isinstance(default, bool)):
        text += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    if parameter.envvar:
        text += f" Default: ${parameter.envvar}."
    name = f"  {_name(parameter)}  ".ljust(INDENT)
    return textwrap.wrap(text, width, initial_indent=name, subsequent_indent=" " * INDENT, break_on_hyphens=False)
