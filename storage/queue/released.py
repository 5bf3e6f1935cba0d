"""Moves the spools of commit 256fb2e into the queue's file. Each run had a locked folder of JSON files:

run-NAME/cameras.json
run-NAME/session-UUID/    session.json, progress.json, dropped.jsonl, and a line for each second in 0123456789.jsonl
run-NAME/alerts-KIND/     a file for each open alert, or for each message that waits for that outlet
"""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pulseward.errors import PulsewardWarning
from storage.queue.encoding import parse, read_json, to_json
from storage.queue.file import BATCHES, MESSAGES, OPEN_ALERTS, PROGRESS, STARTS, Item, QueueFile
from storage.queue.spool import create, locked, sync

_BATCH_FIELDS = {"second", "readings", "joins", "alerts", "shift_s"}


def import_released(spool: Path) -> None:
    """Call this under the spool's lock. Nothing is sent before its folder has gone, so it is safe to interrupt."""
    for folder in sorted(spool.glob("run-*")):
        with locked(folder) as has_gone:
            if has_gone and not _import(folder):
                message = f"The disk has no room to take over {folder}. It is left for a later run."
                warnings.warn(message, PulsewardWarning, stacklevel=1)
    for folder in spool.glob("imported-*"):
        shutil.rmtree(folder)


def _import(folder: Path) -> bool:
    run = folder.name.removeprefix("run-")
    items = [item for path in sorted(folder.glob("session-*")) for item in _session(path)] + list(_alerts(folder))
    if not QueueFile(folder.parent).write([("DELETE FROM items WHERE run = ?", [[run]])], run, items):
        return False
    lock = create(folder.with_name(f"{run}.lock"))
    lock.write_bytes(to_json(read_json(folder / "cameras.json")))
    sync(lock)
    folder.rename(folder.with_name(f"imported-{run}"))
    sync(folder.parent)
    return True


def _alerts(folder: Path) -> Iterator[Item]:
    for path in sorted(folder.glob("alerts-*/*.json")):
        kind = path.parent.name.removeprefix("alerts-")
        if found := read_json(path):
            yield Item(
                OPEN_ALERTS if kind == "open" else MESSAGES + kind, found["key"], found["record"], found["unix_s"]
            )


def _session(folder: Path) -> Iterator[Item]:
    if not (start := read_json(folder / "session.json")):
        return
    uuid, progress = start["uuid"], read_json(folder / "progress.json") or {}
    offered = range(progress.get("first_offered", 0), progress.get("last_offered", -1) + 1)
    batches = {batch["second"]: batch for batch in _lines(folder, "dropped.jsonl")}
    for batch in _lines(folder, "[0-9]*.jsonl"):
        if batch["second"] in offered or batch["second"] >= progress.get("first_queued", 0):
            batches[batch["second"]] = batch
        elif batch["joins"] or batch["alerts"]:  # its readings were stored, or dropped and counted
            batches[batch["second"]] = {**batch, "readings": []}
    waiting = progress.get("unsaved_readings", 0) + sum(len(batch["readings"]) for batch in batches.values())
    yield Item(STARTS, uuid, start, start["epoch_s"])
    yield Item(PROGRESS, uuid, {**progress, "waiting_readings": waiting}, start["epoch_s"])
    for second, batch in sorted(batches.items()):
        batch["zones"] = [{"subject": name, "presence": word} for name, word in batch.pop("presence", {}).items()]
        yield Item(
            BATCHES + uuid, str(second), batch, start["epoch_s"] + second + batch["shift_s"], len(batch["readings"])
        )


def _lines(folder: Path, pattern: str) -> Iterator[dict[str, Any]]:
    lines = (parse(line) for path in sorted(folder.glob(pattern)) for line in path.read_bytes().splitlines())
    return (line for line in lines if isinstance(line, dict) and line.keys() >= _BATCH_FIELDS)
