"""Serves readings.db with any version of Pulseward that has a web view, and prints the API's answers."""

import json
from pathlib import Path

import cli.web.board
from storage.database import open_database
from tests.cli.web.served import Ward, boards, eventually, serving
from tests.storage.samples import alert

STORED = [
    "readings",
    "readings?subject=bed-1&session=1&limit=2",
    "readings?status=moving&camera=left&since=2025-03-01T12:00:02Z&until=2025-03-01T12:00:04Z",
    "readings?min_confidence=0.5&vital=heart_rate",
    "summaries",
    "summaries?every=2s",
    "alerts",
    "alerts?open=true",
]

cli.web.board.SILENT_S = cli.web.board.BEHIND_S = 600  # the one second that is written stays live on a slow machine
secrets = json.loads(Path("secrets.json").read_text())
with open_database("readings.db") as database, serving(database.name) as stranger:
    api = stranger.as_token(secrets["staff"])
    stored = {path: api.json(f"/api/v1/{path}") for path in STORED}
    stored["second page"] = api.json(stored[STORED[1]]["next"])
    stored["acknowledged"] = api.json(f"/api/v1/alerts/{secrets['alert']}/acknowledge", "POST")
    del stored["acknowledged"]["acknowledged_at"]  # it is now
    answers = {"stored": stored, "csv": api.ask("/api/v1/readings.csv").text}
    answers["openapi"] = api.json("/api/v1/openapi.json")
    answers["refusals"] = [
        (response.status, list(json.loads(response.text)))
        for response in (
            stranger.ask("/api/v1/readings"),
            api.ask("/api/v1/readings?since=never"),
            api.ask("/api/v1/alerts/none/acknowledge", "POST"),
            stranger.as_token(secrets["viewer"]).ask(f"/api/v1/alerts/{secrets['alert']}/acknowledge", "POST"),
        )
    ]

    ward = Ward(database)
    ward.write({"bed-1": 70.0}, alerts=(alert(rule="live"),))
    with api.open("/api/v1/events") as events:
        answers["events"] = next(board for board in boards(events) if board["tiles"])
    answers["board"] = eventually(lambda: (board := api.json("/api/v1/board"))["tiles"] and board)
print(json.dumps(answers))
