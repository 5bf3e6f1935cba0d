import pytest

from pulseward.alerts.hours import Hours
from pulseward.vitals import BREATHING_RATE

CAMERA = "cameras: {left: {source: left.mkv, zones: {bed-1: [[0, 0], [9, 0], [9, 9]]}}}\n"


def test_a_limits_key_chooses_the_sign_and_its_defaults(load):
    rules = "alerts:\n  a: {when: below, breaths_pm: 8}\n  b: {when: irregular, clear_s: 60}\n"
    slow, uneven, still = load(CAMERA + rules + "  c: {when: no_breathing, hours: [22:00 - 6:30, 13-14]}").rules()
    assert (slow.vital, slow.bpm, slow.margin_bpm) == (BREATHING_RATE, 8, 0.8)
    assert (uneven.for_s, uneven.clear_s) == (300, 60)
    assert still.hours == (Hours(22 * 60, 390), Hours(13 * 60, 14 * 60))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("when: above, bpm: 100, breaths_pm: 20", "a.breaths_pm: This does not go with a rule about bpm"),
        ("when: above, breaths_pm: 20, margin_bpm: 2", "a.margin_bpm: This does not go"),
        ("when: above, breaths_pm: 120", "at most 70"),
        ("when: above", "Other signs take breaths_pm"),
        ("when: absent, cameras: left", "has no use for this"),
        ("when: absent, hours: 10pm-6am", "24-hour clock"),
        ("when: absent, hours: 22:00-25:00", "24-hour clock"),
        ("when: absent, hours: 6-6", "the same"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(refusal, rule, words):
    assert words in refusal(f"{CAMERA}alerts: {{a: {{{rule}}}}}")


def test_a_rule_about_zones_needs_one(refusal):
    assert "no camera has any" in refusal("cameras: {left: {source: left.mkv}}\nalerts: {a: {when: absent}}")
