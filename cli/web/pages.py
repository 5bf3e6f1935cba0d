"""The pages for people, and the health check."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse

from cli.charts import svg
from cli.charts.templates import TEMPLATES
from cli.web.history import Period, subject_history, week_sketch
from cli.web.rendering import render
from cli.web.site import IN_TURN, TheSite

router = APIRouter(include_in_schema=False)


@router.api_route("/health", methods=["GET", "HEAD"])
async def health() -> Response:
    """That the server answers, and nothing about what it serves."""
    return PlainTextResponse("ok\n")


@router.get("/")
async def board(request: Request) -> Response:
    return render("board", identity=request.state.identity)


@router.get("/charts.css")
async def chart_style() -> Response:
    return Response(TEMPLATES.get_template("charts/charts.css").render(), media_type="text/css")


@router.get("/history", dependencies=IN_TURN)
def history(
    site: TheSite,
    subject: str,
    period: Period = Period.HOUR,
    session: str | None = None,
    width: Annotated[int, Query(ge=100, le=svg.WIDTH)] = svg.WIDTH,
    may_sketch: bool = False,
) -> Response:
    """A part of the board's page, so that alerts still show and sound meanwhile."""
    if may_sketch and period is Period.WEEK and (sketch := week_sketch(site, subject, session)):
        return render("sketch", subject=subject, sketch=sketch, width=width)
    return render("history", history=subject_history(site, subject, session, period), periods=Period, width=width)
