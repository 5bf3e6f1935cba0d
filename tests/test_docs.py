"""The manual's links lead somewhere, and it explains every word that a reading, an alert or the board can hold."""

import re

import pytest

from actors.camera import SHED
from cli.web import reasons
from pulseward.alerts.episode import Ending
from pulseward.records import Blindness, Breathing, Status
from pulseward.sources.live.feed import FeedState
from storage.records import BLIND
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CAMERA_STATES = [*FeedState, BLIND, SHED]
BOARD_PHRASES = [*reasons.OF_STATUS.values(), reasons.NOT_MEASURED, *reasons.OF_PRESENCE.values()]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def local_links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if not re.match(r"\w+:", link)]


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    return [link for link in local_links(page) if not resolves(page, link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_a_missing_page_or_anchor_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## A bed's `zone`\n```sh\n# remark\n```\n[a](page.md#a-beds-zone) [b](gone.md) [c](#remark)")
    assert broken_links(page) == ["gone.md", "#remark"]


def test_the_readme_links_every_page():
    readme, *others = PAGES
    assert set(others) <= {ROOT / link.partition("#")[0] for link in local_links(readme)}


@pytest.mark.parametrize(("page", "words"), [("results.md", [*Status, *Breathing]), ("alerts.md", Ending)])
def test_every_status_and_ending_is_documented(page, words):
    text = prose(ROOT / "docs" / page)
    assert [word for word in words if f"`{word}`" not in text] == []


def table_rows(page):
    lines = re.findall(r"(?m)^\|(.+)\|$", prose(ROOT / "docs" / page))
    return [[cell.strip() for cell in line.split("|")] for line in lines]


def unexplained(page, terms, cells):
    """The terms that begin no table row of at least that many `cells`, of which the last two hold text."""
    explained = [row[0] for row in table_rows(page) if len(row) >= cells and all(row[-2:])]
    return [term for term in terms if not any(term in first for first in explained)]


def test_every_camera_state_has_a_meaning_and_every_blindness_a_remedy():
    assert unexplained("cameras.md", [f"`{state}`" for state in CAMERA_STATES], cells=2) == []
    assert unexplained("cameras.md", [f"`{cause}`" for cause in Blindness], cells=3) == []


@pytest.mark.parametrize(
    "phrases",
    [BOARD_PHRASES, [cause.explanation for cause in Blindness], set(CAMERA_STATES) - {FeedState.LIVE}],
    ids=["tiles", "blindness", "cameras"],
)
def test_the_people_on_duty_are_told_what_each_phrase_means_and_what_to_do(phrases):
    assert unexplained("on-duty.md", [f"**{phrase}**" for phrase in phrases], cells=3) == []


def test_the_people_on_duty_are_told_the_words_that_alerts_and_the_history_use():
    pairs = {(row[0], row[1]) for row in table_rows("on-duty.md")}
    assert {(f"**{phrase}**", status) for status, phrase in reasons.OF_STATUS.items()} - pairs == set()
    assert unexplained("on-duty.md", [f"**{ending}**" for ending in Ending], cells=2) == []


def test_a_phrase_that_is_only_mentioned_is_not_explained():
    assert "**Acknowledge**" in prose(ROOT / "docs" / "on-duty.md")
    assert unexplained("on-duty.md", ["**Acknowledge**"], cells=2) == ["**Acknowledge**"]
