"""The `fupan` command. Its subcommands import their libraries as they run, so that it starts at once."""

import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import (
    analysis,
    arena,
    defaults,
    distilling,
    drilling,
    experiments,
    measuring,
    playing,
    regretting,
    streams,
    studying,
    training,
)

SECTIONS = {
    "Playing and studying": (
        playing.play,
        studying.review,
        drilling.drill,
        playing.gtp,
        analysis.analysis,
        defaults.default,
    ),
    "Training": (
        training.train,
        training.finetune,
        distilling.distill,
        training.branch,
        training.export,
        training.games,
        regretting.regret,
        studying.report,
    ),
    "Measuring": (
        arena.match,
        arena.rate,
        experiments.score,
        experiments.study,
        experiments.toy,
        measuring.bench,
        measuring.check_gpu,
        measuring.check_game,
    ),
}
COMMANDS = [command for section in SECTIONS.values() for command in section]

INTERRUPTED = 128 + signal.SIGINT
"""The exit status that shells give to Ctrl-C."""


class _InSections(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                room = formatter.width - width - 6
                formatter.write_dl(
                    [(f"{each.name:{width}}", each.get_short_help_str(room)) for each in commands]
                )


@click.group(
    cls=_InSections,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="fupan")
def cli() -> None:
    """Train and play Go, Hex and Othello with AlphaZero and Regret-Guided Search Control."""


def main() -> None:
    """Run a command. Whatever a user can cause ends in one line on stderr, never in a traceback.

    If the reader of the output has gone, as in `fupan … | head`, click ends the command without a word.
    """
    streams.prepare_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Being told to end is like Ctrl-C.
    try:
        cli(prog_name="fupan", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        with suppress(OSError):
            error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        one_line = " ".join(error.format_message().split())
        _fail(one_line, error.exit_code)
    except FupanError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        _fail(f"out of memory; ask for less at a time ({error})")
    except click.Abort:
        _fail("stopped; what was finished is kept", INTERRUPTED)
    finally:
        streams.drop_undeliverable_output()


def _fail(message: str, status: int = 1) -> NoReturn:
    streams.tell_user(message)
    sys.exit(status)
