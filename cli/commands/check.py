"""`pulseward check`: is this config right?"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.output import counted, printable
from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from cluster.config import Config


def command(
    path: Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False)],
    probe: Annotated[bool, typer.Option("--probe", help="Open each camera and judge its picture.")] = False,
    snapshots: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Probe, and save each camera's view and a page to draw zones on."),
    ] = None,
) -> None:
    """Check a config, and say what it sets up. Nothing is contacted without --probe."""
    from cli.web.listening import check_certificate
    from cluster.config import load_config
    from pulseward.sources.live.feed import check_source
    from pulseward.sources.live.requirements import check_requirements
    from storage.address import parse_address

    config = load_config(path)
    database = parse_address(config.database)
    if database.get_backend_name() == "sqlite" and not (folder := Path(str(database.database)).parent).is_dir():
        raise PulsewardError(f"{path}: database: There is no folder {folder}.")
    for name, camera in config.cameras.items():
        try:
            if camera.node is None:
                check_source(camera.spec())
                check_requirements(camera.spec())
        except PulsewardError as error:
            raise PulsewardError(f"{path}: cameras.{name}.source: {error}") from None
    if config.web:
        check_certificate(config.web)
    for line in (f"{path} is valid.", *_summary(config)):
        print(printable(line), flush=True)
    if probe or snapshots:
        from cli.probe import probe_cameras

        cameras = {name: (camera.spec(), camera.layout()) for name, camera in config.cameras.items()}
        if not probe_cameras(cameras, config.settings(), snapshots):
            raise typer.Exit(1)


def _summary(config: Config) -> Iterator[str]:
    kept = f", readings kept for {config.retention_days:g} days" if config.retention_days else ""
    yield f"database: {config.describe_database()}{kept}"
    yield f"method: {config.method}" + "".join(f", {key}={value}" for key, value in config.settings().options.items())
    for name, camera in config.cameras.items():
        parts = (
            camera.spec().describe(),
            camera.spec().is_encrypted and not camera.ca_file and "certificate not verified, for want of ca_file",
            camera.zones and f"zones {', '.join(camera.zones)}",
            camera.masks and counted(len(camera.masks), "mask"),
            camera.room and f"in room {camera.room}",
            camera.node and f"on node {camera.node}",
        )
        yield f"camera {name}: {'; '.join(str(part) for part in parts if part)}"
    for rule in config.rules():
        limit = f" {rule.bpm:g} {rule.vital.unit}" if rule.bpm else ""
        scope = ", ".join(rule.zones + rule.cameras) or "all"
        hours = "".join(f"; {each}" for each in rule.hours)
        yield f"alert {rule.name}: {rule.episode_kind}{limit} for {rule.for_s:g} s; {scope}{hours}"
    if config.webhook:
        yield f"webhook: {config.webhook.describe()}"
    if config.mqtt:
        yield "mqtt: {}:{}, topics under {}/".format(*config.mqtt.endpoint(), config.mqtt.topic)
    if config.heartbeat:
        yield f"heartbeat: {config.heartbeat.describe()}, every {config.heartbeat.every_s:g} s"
    if config.metrics:
        yield f"metrics: {config.metrics.host}:{config.metrics.port}"
    if config.web:
        yield f"web: {config.web.url()}"
