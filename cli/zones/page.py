"""One file that holds its pictures, its script and its style, and loads nothing."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass

from cli.charts.templates import TEMPLATES
from cli.inline import inline
from cluster.config.cameras import MAX_CORNERS
from cluster.config.fields import MAX_NAME_LENGTH
from pulseward.diagnostics.snapshot import plain_snapshot
from pulseward.frame import Frame
from pulseward.layout import Layout
from pulseward.records import Box


@dataclass(frozen=True)
class CameraView:
    """Shapes are in the camera's pixels, whatever the size of `picture`."""

    name: str
    width: int
    height: int
    picture: str  # a data: address
    faces: list[Box]
    shapes: list[dict[str, object]]


def camera_view(name: str, frame: Frame, layout: Layout, faces: Iterable[Box]) -> CameraView:
    picture = f"data:image/jpeg;base64,{b64encode(plain_snapshot(frame)).decode()}"
    named = [*layout.zones.items(), *((None, mask) for mask in layout.masks)]
    shapes: list[dict[str, object]] = [{"name": zone, "corners": corners} for zone, corners in named]
    return CameraView(name, frame.width, frame.height, picture, list(faces), shapes)


def render_zone_page(views: Iterable[CameraView]) -> str:
    script, script_hash = inline(__package__, "zones.js")
    style, style_hash = inline(__package__, "zones.css")
    policy = f"default-src 'none'; img-src data:; script-src '{script_hash}'; style-src '{style_hash}'"
    return TEMPLATES.get_template("zones/zones.html.jinja").render(
        views=views, script=script, style=style, policy=policy, max_corners=MAX_CORNERS, max_name=MAX_NAME_LENGTH
    )
