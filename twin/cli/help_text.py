"""What `--help` looks like: commands grouped by task, and arguments without Python's types."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

# In the order in which a new user meets them. A command that is not named here is listed last.
TASKS = {
    "Try it": "demo example",
    "Describe a plant": "setup init check browse trust rate schema",
    "Look at past data": "replay",
    "Watch a plant": "run status alarms reload grafana",
    "Plan and report": "plan report",
    "Record and correct": "cleaned note reference rerate",
    "Keep the data safe": "backup verify resend",
}
_OTHER_TASKS = "Other commands"
# What stands for an option's value, where its command gives no `metavar`: by the option, or else by its type.
_PLACEHOLDERS = {"--for": "DURATION", "--port": "PORT", "path": "PATH", "int": "N", "float": "NUMBER"}
_RANGE = re.compile(r"(; )?(-?[\d.]+<=?)?x[<>]=?-?[\d.]+")  # such as 0<=x<=65535. A wrong number is told it


class CommandsByTask(TyperGroup):
    """The list of commands, under a heading for each task."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        unlisted = dict(self.commands)
        width = max(map(len, unlisted), default=0)
        for task in [*TASKS, _OTHER_TASKS]:
            names = (
                [name for name in TASKS[task].split() if name in unlisted] if task in TASKS else [*unlisted]
            )
            rows = [(name.ljust(width), unlisted.pop(name).get_short_help_str(200)) for name in names]
            if rows:
                with formatter.section(task):
                    formatter.write_dl(rows)


class PlainCommand(TyperCommand):
    """One command's help. It has `[NAME]...` where Typer writes `[[NAME]...]...` and `<list[str]>`."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_usage_of(one) for one in self.params if one.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            name, text = record[0], _RANGE.sub("", record[1]).removesuffix("[]").rstrip()
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((_usage_of(parameter), text.removesuffix("[required]").rstrip()))
            else:
                sections["Options"].append((_without_type(name), text))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _usage_of(argument: Any) -> str:
    """Return an argument as usage lines write it: in brackets if it is optional, with ... if it repeats."""
    name = argument.metavar or argument.name.upper()
    if name.startswith("["):  # its command has spelt it out
        return name
    return (name if argument.required else f"[{name}]") + ("..." if argument.nargs == -1 else "")


def _without_type(option: str) -> str:
    """Turn `--limit <int range>` into `--limit N`, and take the brackets off a list of choices."""
    found = re.fullmatch(r"(.*) <(.*)>", option)
    if not found:
        return option
    name, kind = found.groups()
    placeholder = (
        kind if "|" in kind else _PLACEHOLDERS.get(name) or _PLACEHOLDERS.get(kind.split()[0], "TEXT")
    )
    return f"{name} {placeholder}"
