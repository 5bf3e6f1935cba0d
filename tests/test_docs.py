"""The manual's links lead somewhere, and it explains every word that a reading or an alert can hold."""

import re

import pytest

from pulseward.alerts.episode import Ending
from pulseward.records import Status
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize(("page", "words"), [("results.md", Status), ("alerts.md", Ending)])
def test_every_status_and_ending_is_documented(page, words):
    text = prose(ROOT / "docs" / page)
    assert [word for word in words if f"`{word}`" not in text] == []
