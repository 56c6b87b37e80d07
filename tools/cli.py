"""The `fupan` command. Its subcommands import their libraries as they run, so that it starts at once."""

import io
import logging
import signal
import sys

import click

from fupan.engine.system.errors import FupanError, printable
from fupan.tools.commands import arena, experiments, measuring, playing, studying, training

COMMANDS = (
    training.train,
    training.finetune,
    training.export,
    training.regret,
    playing.gtp,
    playing.play,
    arena.match,
    arena.rate,
    studying.review,
    studying.report,
    measuring.bench,
    experiments.score,
    experiments.study,
    experiments.toy,
)


@click.group(
    commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(package_name="fupan")
def cli() -> None:
    """Train and play Go, Hex and Othello with AlphaZero and Regret-Guided Search Control."""


def _fail(message: str, status: int = 1) -> None:
    click.echo(f"fupan: {printable(message)}", err=True)
    sys.exit(status)


class _LogToStderr(logging.Handler):
    """Lizzie reads stderr as if it were protocol, so a line has a prefix and no arrow."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"fupan: {printable(record.getMessage())}".replace(" -> ", " to "), file=sys.stderr)


def main() -> None:
    logging.getLogger("fupan").addHandler(_LogToStderr())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal may lack the characters of a name.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cli(prog_name="fupan", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(" ".join(error.format_message().split()), error.exit_code)
    except FupanError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        _fail(f"out of memory; ask for less at a time ({error})")
    except click.Abort:
        _fail("stopped; what was finished is kept", 130)
