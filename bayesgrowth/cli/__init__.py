"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

import bayesgrowth
from bayesgrowth.cli import (
    check,
    compare,
    fit,
    matrices,
    models,
    mortality,
    project,
    report,
    simulate,
    study,
)
from bayesgrowth.cli.console import prepare_streams
from bayesgrowth.cli.spelling import as_flags, command_with
from bayesgrowth.errors import InputError
from bayesgrowth.machine import prepare_libraries
from bayesgrowth.options import Unsettled, spelled
from bayesgrowth.progress import shown
from bayesgrowth.text import harmless

app = typer.Typer(
    help="Size-transition matrices with full uncertainty, from tag-recapture data.",
    epilog="Exit status: 0 done; 2 bad input; 3 results written, but the sampler's checks failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    fit.fit,
    check.check,
    matrices.matrices,
    report.report,
    compare.compare,
    project.project,
    mortality.mortality,
    models.models,
    simulate.simulate,
    study.study,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayesgrowth {bayesgrowth.__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", help="Show the version.", callback=_print_version)


@app.callback()
def _before_any_command(context: typer.Context, version: Annotated[bool, _VERSION] = False) -> None:
    if context.invoked_subcommand not in ("check", "simulate"):  # which need none of them
        # PyTensor notes where each variable was made, which slows the building of graphs.
        os.environ["PYTENSOR_FLAGS"] = f"traceback__limit=0,{os.getenv('PYTENSOR_FLAGS', '')}"
        os.environ.pop("MPLBACKEND", None)  # we need none, and Jupyter's may not be installed
        prepare_libraries()


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(1_000_000)  # imports and tag rows make many objects, and little garbage
    atexit.register(gc.freeze)  # or Python spends a second on them as it leaves
    prepare_streams()
    typed = sys.argv[1:] if arguments is None else arguments
    spelling = as_flags(app, typed)
    try:
        with warnings.catch_warnings(), spelled(spelling), shown():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            app(arguments, prog_name="bayesgrowth")
    except Unsettled as error:
        print(harmless(f"Error: {error.cause} {error.lead}, run:"), file=sys.stderr)
        print(harmless(command_with(typed, error.options)), file=sys.stderr)
        sys.exit(2)
    except InputError as error:
        print(f"Error: {harmless(str(error))}", file=sys.stderr)
        sys.exit(2)
