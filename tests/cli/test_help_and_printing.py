import os
import re
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from twin.cli.app import build_app

APP = build_app()
COMMANDS = [
    [name, *inner]
    for name, command in get_command(APP).commands.items()
    for inner in [[], *([one] for one in getattr(command, "commands", ()))]
]


def help_of(*command):
    done = CliRunner().invoke(APP, [*command, "--help"], prog_name="hxtwin")
    assert done.exit_code == 0, done.output
    return done.output


def test_every_command_is_listed_once_under_its_task_and_in_full():
    text = help_of()
    assert sorted(re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)) == sorted({one[0] for one in COMMANDS})
    assert re.search(r"Watch a plant:\n  run ", text)
    assert "Other commands" not in text, "give the new command a task in twin/cli/help_text.py"
    assert not re.search(r"\w\.\.\.$", text, re.MULTILINE)


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_no_help_shows_a_python_type(command):
    assert not re.findall(r"<[\w\[\] |]+>|x[<>]=|\[\[|\{[A-Z]+\}|\bNone\b|\[\]", help_of(*command))


def test_usage_shows_what_is_optional_and_what_repeats():
    assert help_of("replay").startswith("Usage: hxtwin replay [OPTIONS] PLANT [FILE]...\n")
    assert help_of("browse").startswith("Usage: hxtwin browse [OPTIONS] PLANT|URL [SOURCE]\n")


@pytest.mark.parametrize(
    ("asked_for", "printed"),
    [("", "ПСВ-1".encode()), ("cp1251", "ПСВ-1".encode("cp1251")), ("cp1252", rb"\u041f\u0421\u0412-1")],
)
def test_a_pipe_in_a_windows_code_page_loses_no_letter(tmp_path, asked_for, printed):
    (tmp_path / "plant.yaml").write_text("version: 1\nexchangers: {ПСВ-1: {colour: red}}", encoding="utf-8")
    as_on_windows = f"import sys; sys.stderr.reconfigure(encoding={asked_for or 'cp1252'!r})"
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            f"{as_on_windows}; from twin.cli.app import main; main()",
            "check",
            tmp_path / "plant.yaml",
        ],
        env=os.environ | {"PYTHONIOENCODING": asked_for},
        capture_output=True,
    )
    assert printed in done.stderr
