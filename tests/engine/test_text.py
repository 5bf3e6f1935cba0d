import codecs

import pytest

from pulseward.errors import PulsewardError
from pulseward.text import read_text

TEXT = "name: Küche 病房\nrate: 72\n"


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_and_line_end_gives_the_same_text(saved, encoding, line_end):
    assert read_text(saved(TEXT.replace("\n", line_end).encode(encoding)), 1000) == TEXT


def test_marks_that_old_tools_leave_are_dropped(saved):
    assert read_text(saved(codecs.BOM_UTF8 * 2 + b"a\n\x1a"), 1000) == "a\n"


def test_a_code_page_is_refused_with_its_line_unless_one_is_named(saved):
    path = saved("a\r\nKüche\r\n".encode("cp1252"))
    with pytest.raises(PulsewardError, match=r"file:2: .*Save the file as UTF-8"):
        read_text(path, 1000)
    assert read_text(path, 1000, fallback="cp1252") == "a\nKüche\n"


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"), (b"a" * 101, "limit")]
)
def test_what_is_not_a_small_text_is_refused(saved, data, cause):
    with pytest.raises(PulsewardError, match=cause):
        read_text(saved(data), 100)
