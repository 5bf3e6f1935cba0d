"""Saves the live table of a session's last second as an SVG that loads nothing from elsewhere.

pulseward demo --seconds 40 --db demo.db && python benchmarks/table_picture.py demo.db table.svg
"""

import argparse
import io
import re
from pathlib import Path

from rich.console import Console

from cli.live.table import LiveTable
from cli.live.trends import HISTORY_S, Trends
from storage.database import open_database
from storage.reading.watching import read_snapshot
from storage.writing.sessions import find_session


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("database")
    parser.add_argument("picture", type=Path)
    parser.add_argument("--session", default="last")
    arguments = parser.parse_args()
    with open_database(arguments.database) as database:
        snapshot = read_snapshot(database, find_session(database, arguments.session), HISTORY_S)
    trends = Trends()
    trends.add(snapshot.second, snapshot.earlier)
    console = Console(file=io.StringIO(), width=80, height=24, record=True)
    console.print(LiveTable(snapshot, trends))
    svg = re.sub(r"@font-face\s*\{.*?\}", "", console.export_svg(title="pulseward watch"), flags=re.DOTALL)
    arguments.picture.write_text(re.sub(r"<!--.*?-->", "", svg), encoding="utf-8")


if __name__ == "__main__":
    main()
