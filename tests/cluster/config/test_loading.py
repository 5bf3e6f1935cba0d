import pickle
from dataclasses import fields

import pytest

from cluster.config import load_config
from cluster.config.cameras import CameraConfig
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.errors import PulsewardWarning
from pulseward.layout import Layout
from pulseward.settings import Settings
from pulseward.sources.spec import SourceSpec

CAMERA = "cameras:\n  left:\n    source: left.mkv\n"
SQUARE = "[[0, 0], [90, 0], [90, 90], [0, 90]]"


@pytest.mark.parametrize("database", ["sqlite:///data/r.db", "data/r.db", r"data\r.db"])
def test_relative_paths_start_at_the_configs_folder(load, tmp_path, database):
    config = load(f"database: {database}\n{CAMERA}")
    assert config.describe_database() == str(tmp_path / "data" / "r.db")
    assert config.cameras["left"].spec().source == str(tmp_path / "left.mkv")


def test_a_folder_with_signs_that_urls_give_a_meaning(tmp_path):
    folder = tmp_path / "50%20 ? #a@b"
    folder.mkdir()
    (folder / "c.yaml").write_text("cameras: {a: {source: 0}}")
    assert load_config(folder / "c.yaml").describe_database() == str(folder / "readings.db")


def test_the_config_becomes_the_engines_records(load):
    config = load(
        f"min_confidence: 0.9\nretention_days: 2\n{CAMERA}    room: east\n    zones: {{bed-1: {SQUARE}}}\n"
        f"    masks: [{SQUARE}]\nalerts:\n  fast: {{when: Above, bpm: 110, for_s: 5, zones: bed-1}}\n"
    )
    square = ((0, 0), (90, 0), (90, 90), (0, 90))
    assert config.settings() == Settings(min_confidence=0.9)
    assert config.retention_s == 2 * 86_400
    assert config.cameras["left"].layout() == Layout({"bed-1": square}, (square,), "east")
    assert config.rules() == (Rule("fast", RuleKind.ABOVE, 110, for_s=5, zones=("bed-1",)),)
    assert config.metrics is None
    assert pickle.loads(pickle.dumps(config)) == config


def test_every_field_of_a_source_and_a_layout_has_a_key_with_the_same_default(load):
    assert {each.name for each in (*fields(SourceSpec), *fields(Layout))} <= set(CameraConfig.model_fields)
    assert load("cameras: {a: {source: 0}}").cameras["a"].spec() == SourceSpec("0")


@pytest.mark.parametrize("word", ["no", "on", "01", "010", "1e3", "1_000", "1.10", "2024-01-02", "Küche", "病房"])
def test_names_and_passwords_mean_what_was_typed(load, word):
    config = load(f"cameras:\n  {word}:\n    source: rtsp://camera.example/\n    user: me\n    password: {word}\n")
    assert config.cameras[word].spec().password == word


def test_a_serial_number_keeps_its_zeros_and_numbers_are_decimal(load):
    spec = load("cameras:\n  a:\n    source: basler:0815\n    fps: 030\n    auto: Yes\n").cameras["a"].spec()
    assert (spec.serial, spec.fps, spec.auto) == ("0815", 30, True)


def test_cameras_can_share_keys_and_sections_can_be_left_empty(load):
    config = load(
        "cameras:\n  a: &a {source: 0, fps: 15}\n  b:\n    source: 1\n    <<: *a\n    zones:\nalerts:\nmqtt:\n"
    )
    assert config.cameras["b"].spec() == SourceSpec("1", fps=15)


def test_variables(load, monkeypatch):
    monkeypatch.setenv("RATE", "25")
    monkeypatch.setenv("WORD", "a: b #${RATE}")
    camera = "cameras:\n  a:\n    source: rtsp://${NO_HOST:-cam}/\n    user: $${x}$\n    password: ${WORD}\n"
    spec = load(f"{camera}    timeout_s: ${{RATE}}\n").cameras["a"].spec()
    assert (spec.source, spec.user, spec.password, spec.timeout_s) == ("rtsp://cam/", "${x}$", "a: b #${RATE}", 25)


FAULTS = [
    ("camras:\n  left: {source: left.mkv}\n", 1, "Did you mean 'cameras'?"),
    ("cameras:\n  left:\n    sorce: left.mkv\n", 3, "Did you mean 'source'?"),
    ("cameras:\n  left:\n    url: left.mkv\n", 3, "Did you mean 'source'?"),
    ("cameras:\n  left: left.mkv\n", 2, "It needs source"),
    ("cameras:\n  - source: left.mkv\n", 1, "no dash"),
    ("cameras:\n  left: {loop: true}\n", 2, "cameras.left.source: This key is missing"),
    ("cameras:\n  left: {source: gone.mkv}\n", 2, "gone.mkv"),
    ("cameras:\n  left: {source: 40123456}\n", 2, "basler:40123456"),
    ("cameras:\n  left: {source: 'rtps://cam/'}\n", 2, "Did you mean 'rtsp"),
    ("cameras:\n  a: {source: 0}\n  b: {source: 0}\n", 3, "same device as camera 'a'"),
    ("cameras:\n  left: {source: left.mkv, fps: 29,97}\n", 2, "Decimals take a point"),
    ("cameras:\n  left: {source: ${VIDEO}}\n", 2, "in quotes"),
    ("cameras:\n  left: {source: left.mkv\nmethod: default\n", 2, "not closed"),
    ("cameras:\n\tleft: {source: left.mkv}\n", 2, "not tabs"),
    ('cameras:\n  left:\n    source: "videos\\new.mkv"\n', 3, "single quotes"),
    ('cameras:\n  left:\n    source: "C:\\Users\\me.mkv"\n', 3, "single quotes"),
    ("cameras:\n  left:\n    source: C:\\Users\\me.mkv\n", 3, "Windows path"),
    ("cameras:\n  '[bold]=1+1<script>': {source: left.mkv}\n", 2, "A name starts"),
    ("method:\xa0pos\n\n# A remark\n" + CAMERA, 1, "non-breaking"),
    ("```yaml\n" + CAMERA, 1, "Remove the ```"),
    (CAMERA + "    features:\n      Gamma:\n", 5, "has no value"),
    ("method: default\n", 1, "names no camera"),
    ("- a\n- b\n", 1, "keys with values"),
    (CAMERA + "  left:\n    source: left.mkv\n", 4, "duplicate of the one on line 2"),
    (CAMERA + "loop: true\n", 4, "belongs under cameras"),
    (CAMERA + "    loop: maybe\n", 4, "true or false"),
    (CAMERA + "    fps: 30fps\n", 4, "no unit"),
    (CAMERA + "    fps: nan\n", 4, "a number"),
    (CAMERA + "    fps: 0\n", 4, "fps must be between"),
    (CAMERA + "    size: 640x480\n", 4, "[width, height]"),
    (CAMERA + "    node: ${PULSEWARD_UNSET}\n", 4, "PULSEWARD_UNSET is not set"),
    (CAMERA + "    node: a\x07\n", 4, "control character"),
    (CAMERA + f"    zones:\n      person-1: {SQUARE}\n", 5, "outside zones"),
    (CAMERA + f"    zones:\n      '[bold]=1+1<script>': {SQUARE}\n", 5, "A name starts"),
    (CAMERA + "    zones:\n      a: [0, 0, 90, 90]\n", 5, "list of corners"),
    (CAMERA + "    zones:\n      a: [[0, 0], [90, 90]]\n", 5, "3 to 200 corners"),
    (CAMERA + "    zones:\n      a: [[0, 0], [0.5, 0], [0.5, 1]]\n", 5, "in pixels"),
    (CAMERA + "    zones:\n      a: [[0, 0], [5, 5], [9, 9]]\n", 5, "one line"),
    (CAMERA + "    zones:\n      a: [[0, 0], [9, 0], [0, 9], [9, 9]]\n", 5, "Two sides cross"),
    (CAMERA + f"    masks: {SQUARE}\n", 4, "list of polygons"),
    (CAMERA + "method: defualt\n", 4, "Did you mean 'default'?"),
    (CAMERA + "options:\n  nonsense: 1\n", 5, "options.nonsense"),
    (CAMERA + "min_confidence: 80\n", 4, "at most 1"),
    (CAMERA + "detector: yolo\n", 4, "detector_model"),
    (CAMERA + "database_password: x\n", 4, "SQLite"),
    (CAMERA + "alerts:\n  a: {when: abov, bpm: 1}\n", 5, "Did you mean 'above'?"),
    (CAMERA + "alerts:\n  a: {when: above}\n", 5, "alerts.a.bpm"),
    (CAMERA + "alerts:\n  a: {when: offline, bpm: 9}\n", 5, "no use for this"),
    (CAMERA + "alerts:\n  a: {when: offline, cameras: lefft}\n", 5, "Did you mean 'left'?"),
    (CAMERA + "alerts:\n  a: {when: unreadable, zones: [bed]}\n", 5, "no zone 'bed'"),
    (CAMERA + "webhook: {url: 'file:///etc/hosts'}\n", 4, "http://"),
    (CAMERA + "mqtt: {host: 'mqtt://broker:1883'}\n", 4, "no scheme"),
    (CAMERA + "mqtt: {host: broker, topic: a/+}\n", 4, "A topic is"),
    (CAMERA + "metrics: true\n", 4, "It needs port"),
    (CAMERA + "---\nmethod: pos\n", 4, "one YAML document"),
]


@pytest.mark.parametrize(("text", "line", "words"), FAULTS, ids=[words for _, _, words in FAULTS])
def test_a_fault_is_reported_once_with_its_line_and_what_to_do(refusal, text, line, words):
    message = refusal(text)
    assert f"config.yaml:{line}: " in message
    assert words in message
    assert "\n" not in message


def test_all_problems_come_at_once_in_order(refusal):
    lines = refusal(f"metod: pos\n{CAMERA}    loop: 7\n    source: 8\n").splitlines()
    assert lines[0].endswith("has 3 problems:")
    assert [line.split(":")[1] for line in lines[1:]] == ["1", "5", "6"]


def doubling(first, link):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {link.replace('@', f'*a{n}')}\n" for n in range(12))


OVERSIZED = {
    "lists": doubling("[x]", "[@, @, @, @, @, @, @, @]"),
    "merges": doubling("{}", "{<<: [@, @, @, @, @, @, @, @]}"),
    "long text": doubling("x" * 100_000, "[@, @]"),
    "cycle": "a: &a [*a]",
    "merge cycle": "a: &a {<<: *a}",
    "depth": "[" * 100_000,
    "bytes": "#" * 2_000_001,
}


@pytest.mark.parametrize("case", OVERSIZED)
def test_what_is_past_a_limit_is_refused(refusal, case):
    assert any(words in refusal(OVERSIZED[case]) for words in ("past", "holds itself"))


def test_a_thousand_cameras_are_within_the_limits(load):
    camera = "  c{0}:\n    source: rtsp://c{0}.example/\n    zones:\n      bed-{0}: " + SQUARE + "\n"
    assert len(load("cameras:\n" + "".join(map(camera.format, range(1000)))).zone_names()) == 1000


def test_a_key_without_effect_gives_a_warning(load):
    with pytest.warns(PulsewardWarning, match=r":4: cameras.left.gain: This has no effect on a file source"):
        load(CAMERA + "    gain: 2\n")


def test_a_published_method_asks_for_each_rules_confidence(load):
    rules = "alerts:\n  a: {when: below, bpm: 45, min_confidence: 0.4}\n  b: {when: above, bpm: 110}\n"
    with pytest.warns(PulsewardWarning, match="alerts.b: .*min_confidence") as caught:
        load(f"method: pos\n{CAMERA}{rules}")
    assert len(caught) == 1


def test_a_replay_needs_no_cameras_and_another_nodes_file_is_not_looked_for(load):
    assert load("alerts: {a: {when: offline}}", with_cameras=False).cameras == {}
    assert load("cameras: {a: {source: /far/away.mkv, node: lab}}").cameras["a"].node == "lab"
