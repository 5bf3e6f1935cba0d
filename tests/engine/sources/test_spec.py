from urllib.parse import quote, unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import PulsewardError
from pulseward.sources.spec import SourceSpec


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("ward.mkv", "file"),
        ("C:\\video\\0", "file"),
        ("./0", "file"),
        ("RTSP://camera.local/main", "stream"),
        ("https://[::1]:8080/video", "stream"),
        ("basler:40123456", "basler"),
        ("0", "webcam"),
        ("/dev/v4l/by-id/usb-cam-video-index0", "webcam"),
    ],
)
def test_the_source_tells_the_kind(source, kind):
    assert SourceSpec(source).kind == kind


@given(st.text("ab@#/%:?& ü", max_size=12))
def test_any_password_arrives_and_never_shows(middle):
    password = f"Zq{middle}#Xw"
    for spec in (
        SourceSpec("rtsp://cam:554/main", user="me", password=password),
        SourceSpec(f"rtsp://me:{password}@cam:554/main"),
        SourceSpec(f"rtsp://me:{quote(password, safe='')}@cam:554/main"),
    ):
        sent = urlsplit(spec.address().with_secrets())
        assert (sent.hostname, sent.username, unquote(sent.password), sent.path) == ("cam", "me", password, "/main")
        assert spec.describe() == "rtsp://cam:554/main"
        assert "Zq" not in repr(spec) + repr(spec.address())


@pytest.mark.parametrize("path", ["/video?user=me&pwd=hunter2", "/user=me&password=hunter2&channel=1", "?hunter2"])
def test_a_secret_in_the_path_is_sent_but_not_shown(path):
    spec = SourceSpec(f"http://cam{path}")
    assert spec.address().with_secrets() == f"http://cam{path}"
    assert "hunter2" not in spec.describe()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"source": " "}, "source must"),
        ({"source": "rstp://me:hunter2@cam"}, "Did you mean 'rtsp'"),
        ({"source": "rtsp://me:hunter2"}, "a host and a valid port"),
        ({"source": "rtsp://me:1/hunter2@cam"}, "ambiguous"),
        ({"source": "rtsp://cam", "password": "hunter2"}, "needs a `user`"),
        ({"source": "0", "pixel_format": "Mono8"}, "four letters"),
        ({"source": "0", "exposure_ms": 0}, "exposure_ms"),
        ({"source": "0", "timeout_s": float("nan")}, "timeout_s"),
        ({"source": "basler:1", "area": (0, 0, 0, 10)}, "area"),
    ],
)
def test_bad_values_are_named_without_the_secret(values, cause):
    with pytest.raises(PulsewardError, match=cause) as refusal:
        SourceSpec(**values)
    assert "hunter2" not in str(refusal.value)
