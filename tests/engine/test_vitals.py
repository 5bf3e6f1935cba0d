from dataclasses import fields

import pytest

from pulseward import Box, Breathing, PulsewardError, Reading, Status
from pulseward.vitals import BREATHING_RATE, VITALS, vital_named

READING = Reading(1.0, "a", "bed", Status.HIDDEN, None, 0.0, Box(0, 0, 9, 9), breaths_pm=14.26, breathing=Breathing.OK)


@pytest.mark.parametrize("vital", VITALS, ids=lambda vital: vital.name)
def test_each_sign_names_fields_of_a_reading(vital):
    named = {vital.column, vital.status_column, vital.confidence_column} - {None}
    assert named <= {field.name for field in fields(Reading)}
    assert vital_named(vital.name) is vital_named(vital.column) is vital


def test_a_sign_reads_its_own_value_and_status():
    assert [(vital.value(READING), vital.status(READING)) for vital in VITALS[:2]] == [(None, "hidden"), (14.26, "ok")]
    assert BREATHING_RATE.text(14.26) == "14.3 breaths/min"
    with pytest.raises(PulsewardError, match="breathing_rate"):
        vital_named("breathing rate")
