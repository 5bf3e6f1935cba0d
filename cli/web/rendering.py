"""The pages' templates."""

from __future__ import annotations

from fastapi.responses import HTMLResponse

from cli.charts.templates import TEMPLATES
from cli.inline import inline

_LOGIN_STYLE, LOGIN_STYLE_HASH = inline("cli.web", "templates/login.css")  # no file is served before the login


def render(page: str, status: int = 200, **values: object) -> HTMLResponse:
    template = TEMPLATES.get_template(f"web/templates/{page}.html.jinja")
    return HTMLResponse(template.render(login_style=_LOGIN_STYLE, **values), status)
