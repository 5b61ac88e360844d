"""The entry point: finds the command, and turns our errors into messages and exit statuses."""

import importlib
import os
import pkgutil
import sys

import typer

from connectors.errors import BadInputError, LinkError
from twin.cli import commands
from twin.cli.help_text import CommandsByTask, PlainCommand
from twin.cli.printing import keep_every_letter
from twin.errors import InputError, RunError


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"hxtwin {version('hxtwin')}")
        raise typer.Exit


def build_app(only: str | None = None) -> typer.Typer:
    """Return the command line, with a command for each module in `commands`.

    If `only` names one, that alone is loaded, which starts faster.
    """
    app = typer.Typer(
        cls=CommandsByTask,
        epilog="For a command's own arguments: hxtwin COMMAND --help",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def hxtwin(
        version: bool = typer.Option(
            False, "--version", callback=_show_version, is_eager=True, help="Print the version."
        ),
    ) -> None:
        """Watches plant heat exchangers: is this unit worse than clean, why, and when does cleaning pay?"""

    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in found else found:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    _give_plain_help(app)
    return app


def _give_plain_help(app: typer.Typer) -> None:
    for command in app.registered_commands:
        command.cls = PlainCommand
    for group in app.registered_groups:
        if group.typer_instance:
            _give_plain_help(group.typer_instance)


def main() -> None:
    """Run the command line. The exit status is 2 for wrong input, and 1 for any other failure."""
    keep_every_letter(sys.stdout)
    keep_every_letter(sys.stderr)
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="hxtwin")
    except (InputError, BadInputError) as error:
        _fail(str(error), 2)
    except (RunError, LinkError) as error:
        _fail(str(error), 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.", 1)
    except Exception as error:
        if os.environ.get("HXTWIN_DEBUG"):
            raise
        cure = "Set HXTWIN_DEBUG=1 to see where, and report it."
        _fail(f"hxtwin has a bug here ({type(error).__name__}). {cure}", 1)


def _fail(message: str, status: int) -> None:
    typer.echo(message, err=True)
    sys.exit(status)
