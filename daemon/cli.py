"""The entry point of `nucleid`. It gathers the commands, which are defined in `commands`."""

import gc
import logging
import os
import sys
from typing import NoReturn

import click

from nucleid.connectors.errors import UserError
from nucleid.daemon.commands.decompose import decompose
from nucleid.daemon.commands.demo import demo
from nucleid.daemon.commands.produce import produce
from nucleid.daemon.commands.run import compile_kernels, run
from nucleid.daemon.commands.snapshots import export, serve, verify
from nucleid.daemon.runtime.logs import logs_are_json, printable


@click.group(
    commands=[demo, run, produce, export, verify, serve, decompose, compile_kernels],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Settings come from flags, then NUCLEID_* variables, then the file given to --config.",
)
@click.version_option(package_name="nucleid")
def nucleid() -> None:
    """Exact core, truss and nucleus numbers on a live edge stream."""


def main() -> None:
    gc.set_threshold(20_000)  # Imports make many objects and no garbage.
    try:
        nucleid(standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "nucleid"
        _fail(f"{error.format_message()} See `{command} --help`.", 2)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except UserError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error}: check the path, its permissions and the free space", 1)


def _fail(message: str, status: int) -> NoReturn:
    if logs_are_json():
        logging.getLogger(__name__).critical("%s", message)
    else:
        print(f"nucleid: {printable(message)}", file=sys.stderr, flush=True)
    # Another thread may be deep in a kernel or a write, which an orderly exit would trip over.
    os._exit(status)
