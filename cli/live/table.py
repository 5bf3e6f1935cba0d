"""Lays a snapshot out to fit the terminal. What does not fit is shown in turns; what needs attention stays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cli.live.cells import ALERT, HEADER, QUIET, TROUBLE, cell, line, name, names_width, number
from cli.live.labels import clock, describe_alert, describe_trouble, subject_rows, why_nobody
from cli.live.subjects import SubjectLines
from cli.live.trends import Trends
from cli.output import counted, printable
from pulseward.alerts.episode import AlertEpisode, Ending
from storage.records import LIVE, CameraHealth, Snapshot

Item = TypeVar("Item")

NOTICES_SHARE = 5  # trouble and alerts each take at most one line in this many
CAMERAS_SHARE = 4  # and cameras this, when the subjects need the room
MOST_ENDED = 3  # of the alerts that ended lately, where open ones leave room
FIXED_LINES = 4  # the title, two headers and a gap


def page(urgent: Sequence[Item], others: Sequence[Item], room: int, turn: int) -> tuple[list[Item], str]:
    """The items to show at this turn, and a note if there are more. Urgent ones stay, if that leaves any room."""
    if len(urgent) + len(others) <= room:
        return [*urgent, *others], ""
    staying, rotating = (urgent, others) if len(urgent) < room else ((), [*urgent, *others])
    pages = math.ceil(len(rotating) / (room - len(staying)))
    size, at = math.ceil(len(rotating) / pages), turn % pages
    return [*staying, *rotating[at * size : (at + 1) * size]], f" (page {at + 1}/{pages})"


def _ended(alert: AlertEpisode, width: int) -> Text:
    """The ending comes first, so that a narrow terminal never cuts it off."""
    style = QUIET if alert.ending is Ending.RECOVERED else "yellow"
    return cell(f"ENDED ({alert.ending}) {describe_alert(alert)}", width, style)


class LiveTable:
    """A rich renderable. `turn` chooses the page."""

    def __init__(self, snapshot: Snapshot, trends: Trends, turn: int = 0) -> None:
        self._snapshot = snapshot
        self._trends = trends
        self._turn = turn

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        snapshot, height = self._snapshot, options.size.height - 1
        notices = self._notices(console, options.max_width, max(height // NOTICES_SHARE, 1))
        room = height - len(notices) - FIXED_LINES
        subject_room = max(room - min(len(snapshot.cameras), max(room // CAMERAS_SHARE, 1)), 1)

        readings = subject_rows(snapshot)
        layout = SubjectLines(snapshot, readings, self._trends, options, subject_room)
        urgent = [each for each in readings if each.subject in layout.alerted]
        calm = [each for each in readings if each.subject not in layout.alerted]
        shown, subject_page = page(urgent, calm, subject_room * layout.columns, self._turn)
        subjects = [*layout.lines(shown), *([] if shown else [line(Text(why_nobody(snapshot), QUIET))])]
        if subject_page:  # so that the cameras stay in place
            subjects += [Text()] * (subject_room + 1 - len(subjects))

        ailing = [each for each in snapshot.cameras if each.state != LIVE]
        well = [each for each in snapshot.cameras if each.state == LIVE]
        cameras, camera_page = page(ailing, well, max(room + 1 - len(subjects), 1), self._turn)

        counts = (
            counted(len(snapshot.readings), "subject") + subject_page,
            counted(len(snapshot.cameras), "camera") + camera_page,
        )
        yield line(
            Text(printable(snapshot.title or "Pulseward"), "bold"), *map(Text, (clock(snapshot.second), *counts))
        )
        yield from notices
        yield from subjects
        if cameras:
            yield Text()
            yield from self._cameras(cameras, options.max_width)

    def _notices(self, console: Console, width: int, room: int) -> list[Text]:
        trouble = describe_trouble(self._snapshot)
        lines = [part for each in trouble for part in Text(printable(each), TROUBLE).wrap(console, width)]
        if len(lines) > room:
            lines = [cell(each, width, TROUBLE) for each in page(trouble[:1], trouble[1:], room, self._turn)[0]]
        alerts, note = page((), self._snapshot.alerts, room, self._turn)
        total = f"({len(self._snapshot.alerts)} open) " if note else ""
        lines += [cell(total + describe_alert(alert), width, ALERT) for alert in alerts]
        newest_first = self._snapshot.ended_alerts[::-1]
        return lines + [_ended(alert, width) for alert in newest_first[: min(room - len(alerts), MOST_ENDED)]]

    def _cameras(self, cameras: Sequence[CameraHealth], width: int) -> Iterator[Text]:
        everyone = self._snapshot.cameras
        camera_width = names_width("camera", (each.camera for each in everyone), width)
        state_width = names_width("state", (each.state for each in everyone), width)
        drops_width = names_width("drops", (str(each.dropped) for each in everyone), width)
        headers = (cell("camera", camera_width), cell("state", state_width), number("fps", 5))
        yield line(*headers, number("drops", drops_width), Text("faces"), style=HEADER)
        for camera in cameras:
            figures = line(
                name(camera.camera, camera_width),
                cell(camera.state, state_width, "green" if camera.state == LIVE else "bold yellow"),
                number(f"{camera.fps:.1f}", 5),
                number(str(camera.dropped), drops_width, "yellow" if camera.dropped else ""),
                number(str(camera.faces), 5),
            )
            yield line(figures, cell(camera.detail, max(width - figures.cell_len - 2, 0), QUIET))
