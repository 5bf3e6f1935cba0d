import json
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pulseward.errors import PulsewardError
from storage.address import parse_address

SECRET = "hunter2"
FULL = f"""
database: postgresql://me:{SECRET}@db.example/x?sslpassword={SECRET}
database_password: {SECRET}@#/%41
cameras:
  a:
    source: rtsp://me:{SECRET}@a.example/live?token={SECRET}
  b:
    source: rtsp://b.example/
    user: me
    password: {SECRET}
alerts:
  down: {{when: offline}}
webhook:
  url: https://me:{SECRET}@hooks.example/{SECRET}
  proxy: http://me:{SECRET}@proxy.example:3128
  headers:
    Authorization: Bearer {SECRET}
mqtt:
  host: broker.example
  user: me
  password: {SECRET}
"""
STREAM = "cameras:\n  a:\n    source: rtsp://a.example/\n    user: me\n"


def test_secrets_reach_their_users_and_nothing_else(load):
    config = load(FULL)
    assert parse_address(config.database).password == f"{SECRET}@#/%41"
    assert config.cameras["b"].spec().password == SECRET
    shown = f"{config} {config!r} {json.dumps(config.redacted())} {config.model_dump_json()}"
    assert SECRET not in shown + config.describe_database()
    assert config.redacted()["cameras"]["a"]["source"].startswith("rtsp://a.example/live")


@pytest.mark.parametrize(
    "text",
    [
        *(f"{STREAM}    password: {typed.format(SECRET)}\n" for typed in ("*{}", "&{}", "!{}", "#{}", "@{}", "[{}]")),
        *(
            f"{STREAM}    password: {typed.format(SECRET)}\n"
            for typed in ("'{}", "{}: x", "{{{}}}", '"\\q{}"', "${{{}")
        ),
        f"{STREAM}    pasword: {SECRET}\n",
        f"{STREAM}    password:{SECRET}\n",
        f"{STREAM}    password={SECRET}: x\n",
        f"cameras: {{a: {{source: 0, password: x,{SECRET}}}}}",
        f"cameras: {{a: {{source: 0, password:{SECRET}}}}}",
        f"cameras:\n  a: rtsp://me:{SECRET}@a.example/\n",
        f"cameras:\n  rtsp://me:{SECRET}@a.example/:\n",
        *(
            f"cameras:\n  a:\n    source: {start}me:{SECRET}@a.example/\n"
            for start in ("rtsp:/", "rtps://", "", "“rtsp://")
        ),
        f"cameras:\n  a:\n    source: rtsp://me:{SECRET}\n",
        f"{STREAM}database: postgresql:/me:{SECRET}@db.example/x\n",
        f"{STREAM}webhook:\n  url: hooks.example/{SECRET}\n",
        f"{STREAM}mqtt:\n  host: me:{SECRET}@broker.example\n",
    ],
)
def test_a_mistyped_secret_is_refused_without_being_repeated(refusal, text):
    assert SECRET not in refusal(text)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(FULL)), st.integers(0, 1), st.sampled_from(["", *" \n\t:,'\"[]{}#&*!-|>%?"]))
def test_no_slip_of_the_finger_crashes_or_shows_a_secret_in_the_error(load, at, removed, typed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            load(FULL[:at] + typed + FULL[at + removed :])
        except PulsewardError as error:
            assert SECRET not in str(error)
