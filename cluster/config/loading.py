"""From a file to a checked `Config`, or to every problem with its line."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from cluster.config.document import Document, Place, Problem, UnreadableError, describe_place
from cluster.config.messages import explain
from cluster.config.root import Config
from pulseward.alerts.rules import SUBJECT_KINDS, ZONE_KINDS
from pulseward.errors import PulsewardError, PulsewardWarning, suggestion
from pulseward.pulse.catalogue import build_method, method_class
from pulseward.pulse.parameters import parse_options
from pulseward.settings import Settings
from pulseward.sources.spec import SourceKind
from pulseward.text import read_text

MAX_BYTES = 2_000_000
MAX_PROBLEMS_SHOWN = 20

Findings = Iterator[tuple[Place, str]]


def load_config(path: str | os.PathLike[str], *, with_cameras: bool = True) -> Config:
    """Read and check a config. A `PulsewardError` lists its problems, one a line.

    A replay brings its own cameras: without `with_cameras`, the config need name none, and their files need not exist.
    """
    try:
        document = Document(read_text(path, MAX_BYTES))
    except UnreadableError as error:
        raise _refusal(path, [error.problem]) from None
    if document.values is None:
        raise PulsewardError(f"{path}: The config is empty. `pulseward example minimal` prints one to start from.")
    problems = list(document.problems)
    try:
        config = Config.model_validate(document.values, context={"folder": Path(path).absolute().parent})
    except ValidationError as error:
        problems += _validation_problems(error, document)
        raise _refusal(path, problems) from None
    if not problems:
        findings = [*_method_faults(config), *_file_faults(config)]
        if with_cameras:
            findings += [*_camera_faults(config), *_rule_faults(config)]
        problems = [document.problem(place, message) for place, message in findings]
    if problems:
        raise _refusal(path, problems)
    for place, message in _doubts(config):
        warnings.warn(_located(path, document.problem(place, message)), PulsewardWarning, stacklevel=2)
    return config


def _validation_problems(error: ValidationError, document: Document) -> list[Problem]:
    """Without those that only follow from another, as a missing key does from its misspelling."""
    details = error.errors(include_url=False)
    with_unknown_keys = {each["loc"][:-1] for each in details if each["type"] == "extra_forbidden"}
    details = [each for each in details if each["type"] != "missing" or each["loc"][:-1] not in with_unknown_keys]
    known = {problem.place for problem in document.problems}
    return [document.problem(place, message) for place, message in map(explain, details[:1000]) if place not in known]


def _method_faults(config: Config) -> Findings:
    faults: list[tuple[Place, str]] = []
    for name, value in config.options.items():
        try:
            parse_options(method_class(config.method), {name: value})
        except PulsewardError as error:
            faults.append((("options", name), str(error)))
    try:
        build_method(config.settings())
    except PulsewardError as error:
        yield from faults or [(("options",), str(error))]
    if config.detector == "yolo" and not config.detector_model:
        yield ("detector",), "The yolo detector needs detector_model, the path of its ONNX file."


def _file_faults(config: Config) -> Findings:
    files: dict[Place, str | None] = {
        ("detector_model",): config.detector_model,
        ("webhook", "ca_file"): config.webhook.ca_file if config.webhook else None,
        ("heartbeat", "ca_file"): config.heartbeat.ca_file if config.heartbeat else None,
        ("mqtt", "ca_file"): config.mqtt.ca_file if config.mqtt else None,
    }
    for place, path in files.items():
        if path and not os.path.isfile(path):  # noqa: PTH113 - never raises
            yield place, f"There is no file {path}."


def _camera_faults(config: Config) -> Findings:
    if not config.cameras:
        yield ("cameras",), "The config names no camera. `pulseward cameras` prints a config for those attached."
    devices: dict[tuple[str | None, str], str] = {}
    for name, camera in config.cameras.items():
        spec, place = camera.spec(), ("cameras", name, "source")
        if spec.kind in (SourceKind.BASLER, SourceKind.WEBCAM):
            if (first := devices.setdefault((camera.node, spec.source), name)) != name:
                yield place, f"This is the same device as camera '{first}'. One camera can have several zones."
        elif spec.kind is SourceKind.FILE and not camera.node and not os.path.exists(spec.source):  # noqa: PTH110
            serial = Path(spec.source).name
            hint = f" For a Basler camera, write basler:{serial}." if serial.isdigit() else ""
            yield place, f"There is no file or folder {spec.source}.{hint}"


def _rule_faults(config: Config) -> Findings:
    known = {"zones": set(config.zone_names()), "cameras": set(config.cameras)}
    for name, alert in config.alerts.items():
        if alert.when in ZONE_KINDS and not known["zones"]:
            yield ("alerts", name, "when"), "This rule is about zones, and no camera has any."
        for key, names in known.items():
            for unknown in [each for each in getattr(alert, key) if each not in names][:1]:
                yield ("alerts", name, key), f"There is no {key[:-1]} '{unknown}'. {suggestion(unknown, names)}"


def _doubts(config: Config) -> Findings:
    for name, camera in config.cameras.items():
        for key in camera.idle_keys():
            yield ("cameras", name, key), f"This has no effect on a {camera.spec().kind} source."
    for name, alert in config.alerts.items():
        unset = (
            alert.when in SUBJECT_KINDS
            and alert.watched.confidence_column
            and "min_confidence" not in alert.model_fields_set
        )
        if unset and config.method != Settings.method:
            advice = "Set this rule's min_confidence, or it may take no reading for a rate."
            yield ("alerts", name), f"Method {config.method} rates its confidence in its own way. {advice}"
    if config.webhook and not config.alerts:
        yield ("webhook",), "There are no alerts, so only the monitor's own trouble will be posted."


def _located(path: str | os.PathLike[str], problem: Problem) -> str:
    return ": ".join(filter(None, (f"{path}:{problem.line}", describe_place(problem.place), problem.message)))


def _refusal(path: str | os.PathLike[str], problems: list[Problem]) -> PulsewardError:
    lines = list(dict.fromkeys(_located(path, each) for each in sorted(problems, key=lambda each: each.line)))
    if len(lines) == 1:
        return PulsewardError(lines[0])
    more = [f"... and {len(lines) - MAX_PROBLEMS_SHOWN} more."] if len(lines) > MAX_PROBLEMS_SHOWN else []
    return PulsewardError("\n".join([f"{path} has {len(lines)} problems:", *lines[:MAX_PROBLEMS_SHOWN], *more]))
