"""Adds users, tokens, a login and what else schema 0003 holds to readings.db. It runs on commit 256fb2e only."""

import json
from pathlib import Path

from storage.acknowledgements import acknowledge
from storage.alerts import list_alerts
from storage.recorder import Recorder
from storage.roles import Role
from storage.selection import Selection

from storage import accounts
from storage.database import open_database
from storage.records import WriteBatch
from tests.cli.web.served import PASSWORD, serving

with open_database("readings.db") as database:
    Recorder(database, 1).write([WriteBatch(5, presence={"bed-1": "occupied"})])
    seen, unseen, *_ = list_alerts(database, Selection())
    assert acknowledge(database, seen.id, "Zoë")
    accounts.add_user(database, "Zoë", Role.STAFF, PASSWORD)
    accounts.add_user(database, "wall", Role.VIEWER, PASSWORD)
    tokens = {role.value: accounts.add_token(database, f"{role.value} pager", role) for role in Role}
    with serving(database.name) as client:
        name, value = client.as_user("wall").headers["Cookie"].split("=")
        cookie = f"{name.replace(str(client.port), '{port}')}={value}"  # the test's server gets another port
secrets = {"password": PASSWORD, "cookie": cookie, "alert": unseen.id, **tokens}
Path("secrets.json").write_text(json.dumps(secrets))
