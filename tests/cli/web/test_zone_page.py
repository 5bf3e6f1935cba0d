"""The page of `check --snapshots`, used with a mouse. What it gives must load as a config."""

import numpy as np
import pytest
from playwright.sync_api import expect

from cli.probe import probe_cameras
from cli.zones.page import camera_view, render_zone_page
from cluster.config import load_config
from pulseward import Frame, Layout, Settings
from pulseward.simulation import Heart, Person, Scene, write_video
from pulseward.sources.spec import SourceSpec
from tests.storage.samples import AWKWARD

OLD = ((0, 0), (160, 0), (160, 240), (0, 240))


def on_screen(page, x, y):
    image = page.locator("image").first
    box, scale = image.bounding_box(), image.bounding_box()["width"] / int(image.get_attribute("width"))
    return box["x"] + x * scale, box["y"] + y * scale


def click(page, *corners):
    for corner in corners:
        page.mouse.click(*on_screen(page, *corner))


def loaded(folder, text):
    (folder / "ward.yaml").write_text(f"cameras:\n  left:\n    source: rtsp://left.example/\n{text}", encoding="utf-8")
    return load_config(folder / "ward.yaml").cameras["left"].layout()


def test_zones_and_masks_are_clicked_dragged_and_copied(page, tmp_path):
    clip = write_video(Scene([Person(Heart(70))], seconds=1, fps=10), tmp_path / "clip.avi")
    assert probe_cameras({AWKWARD: (SourceSpec(str(clip)), Layout({"bed-1": OLD}))}, Settings(), tmp_path)
    assert (tmp_path / "zones.html").stat().st_mode & 0o777 == 0o600
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.set_viewport_size({"width": 1400, "height": 1100})
    page.goto((tmp_path / "zones.html").as_uri())
    expect(page.locator("h2")).to_contain_text(AWKWARD)
    expect(page.locator(".face")).to_have_count(1)

    click(page, (200, 20), (300, 20), (111, 111))
    page.keyboard.press("Backspace")
    click(page, (323, 243), (161, 239), (200, 20))  # past the edge; the neighbour's corner; the first again
    expect(page.get_by_label("The zone's name").nth(1)).to_have_value("bed-2")
    page.get_by_label("The zone's name").nth(1).fill("null")
    page.get_by_label("mask", exact=True).check()
    click(page, (20, 20), (60, 20), (60, 50))
    page.get_by_text("Finish shape").click()
    page.mouse.move(*on_screen(page, 60, 50))
    page.mouse.down()
    page.mouse.move(*on_screen(page, 70, 80), steps=3)
    page.mouse.up()
    page.get_by_text("Copy YAML").click()
    expect(page.get_by_role("status")).to_have_text("Copied.")

    zones = {"bed-1": OLD, "null": ((200, 20), (300, 20), (320, 240), (160, 240))}
    mask = ((20, 20), (60, 20), (70, 80))
    assert loaded(tmp_path, page.evaluate("navigator.clipboard.readText()")) == Layout(zones, (mask,))


def test_a_large_view_keeps_its_pixels_and_a_bad_shape_gives_no_yaml(page, tmp_path):
    view = camera_view("left", Frame(0.0, np.zeros((2160, 3840), np.uint16)), Layout(), [])
    (tmp_path / "zones.html").write_text(render_zone_page([view]), encoding="utf-8")
    page.goto((tmp_path / "zones.html").as_uri())
    click(page, (400, 400), (3000, 1600), (3000, 400), (400, 1600), (400, 400))
    expect(page.get_by_role("alert")).to_contain_text("sides that cross")
    expect(page.get_by_text("Copy YAML")).to_be_disabled()
    page.get_by_role("button", name="Delete").click()

    corners = [(400, 400), (3000, 400), (3000, 1600)]
    click(page, *corners)
    page.keyboard.press("Enter")
    for name, fault in [("person-3", "outside zones"), ('a": b', "A name starts"), ("", "A name starts")]:
        page.get_by_label("The zone's name").fill(name)
        expect(page.get_by_role("alert")).to_contain_text(fault)
        expect(page.locator("textarea")).to_have_value("")
    page.get_by_label("The zone's name").fill("Lit 病房 2")
    zones = loaded(tmp_path, page.locator("textarea").input_value()).zones
    assert np.array(zones["Lit 病房 2"]) == pytest.approx(np.array(corners), abs=6)
