"""`pulseward test-alert`: try every way out of a config."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cli.output import Format, FormatOption, write_rows
from pulseward.errors import PulsewardError

COLUMNS = ("outlet", "receiver", "delivered", "answer")


def command(
    config_file: Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False)],
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Send a test alert to a config's webhook and MQTT broker, and report what each answered."""
    from cluster.config import load_config
    from cluster.outlets.trial import send_test_alert

    trials = send_test_alert(load_config(config_file, with_cameras=False))
    if not trials:
        raise PulsewardError(f"{config_file} has no webhook and no MQTT broker, so alerts are sent nowhere.")
    rows = ({**asdict(each), "delivered": "yes" if each.delivered else "no"} for each in trials)
    write_rows(rows, COLUMNS, output_format)
    if failed := [each.outlet for each in trials if not each.delivered]:
        raise PulsewardError(f"The test alert was not delivered by {' or '.join(failed)}.")
