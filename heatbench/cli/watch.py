"""`heatbench watch`: monitors the benches on an MQTT broker."""

import math
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import Exit, JsonFlag, print_json, say, say_table
from heatbench.cli.options.mqtt import LOGIN_HELP

_LISTEN_ONCE_S = 2.0
_WAKE_S = 0.2


def command(
    url: Annotated[
        str,
        typer.Argument(help=f"The broker: mqtt://HOST:PORT, or mqtts:// for TLS. {LOGIN_HELP}"),
    ],
    once: Annotated[
        bool, typer.Option("--once", help="Listen for 2 s, print the table and end.")
    ] = False,
    seconds: options.EndAfter = None,
    as_json: JsonFlag = False,
) -> None:
    """Monitor all benches on an MQTT broker.

    In a pipe or with --json, it prints their state once and ends.
    """
    from heatbench.cli.live.benches import HEADINGS, BenchesBoard
    from heatbench.cli.live.screen import showing
    from heatbench.console.mqtt import Watch, parse_broker

    is_live = sys.stdout.isatty() and sys.stderr.isatty() and not once and not as_json
    watch = Watch(parse_broker(url, "URL"))
    board = BenchesBoard(watch)
    with watch, showing(board), suppress(KeyboardInterrupt):
        ends_at = time.monotonic() + (seconds or (math.inf if is_live else _LISTEN_ONCE_S))
        while (left_s := ends_at - time.monotonic()) > 0:
            time.sleep(min(left_s, _WAKE_S))
    benches = watch.benches()
    if as_json:
        print_json(board.as_json(benches))
    else:
        say(board.headline())
        if benches:
            say_table(HEADINGS, map(board.row, benches))
        for remark in board.remarks(benches):
            say(remark)
    raise typer.Exit(Exit.OUT_OF_TOLERANCE if watch.problem else Exit.DONE)
