"""Rates as a FHIR R4 Bundle of heart-rate Observations."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TextIO
from uuid import UUID, uuid5

from pulseward.errors import PulsewardError, PulsewardWarning
from storage.sessions import Session

_PATIENT = re.compile(r"(https?://\S+/)?Patient/[A-Za-z0-9.-]{1,64}|urn:(uuid|oid):[0-9a-f.-]+")
_ZONES = UUID("5d1f0c0e-6f0b-4c57-9a53-0b6f6e1c7a42")  # names the means that span sessions
_HEART_RATE = {
    "meta": {"profile": ["http://hl7.org/fhir/StructureDefinition/heartrate"]},
    "status": "final",
    "category": [
        {
            "coding": [
                {
                    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
                    "code": "vital-signs",
                    "display": "Vital Signs",
                }
            ]
        }
    ],
    "code": {"coding": [{"system": "http://loinc.org", "code": "8867-4", "display": "Heart rate"}]},
    "method": {"text": "Remote photoplethysmography"},
    "device": {"display": "Pulseward (not a medical device)"},
}
_PER_MINUTE = {"unit": "beats/minute", "system": "http://unitsofmeasure.org", "code": "/min"}


def parse_patients(assignments: Iterable[str]) -> dict[str, str]:
    """Patient references by subject, from texts such as `bed-1=Patient/123`."""
    patients: dict[str, str] = {}
    for assignment in assignments:
        subject, _, reference = (part.strip() for part in assignment.rpartition("="))
        if not subject or not _PATIENT.fullmatch(reference):
            raise PulsewardError(f"--patient takes SUBJECT=REFERENCE, as in bed-1=Patient/123; not '{assignment}'.")
        if patients.setdefault(subject, reference) != reference:
            raise PulsewardError(f"--patient gives {subject} two patients: {patients[subject]} and {reference}.")
    return patients


def write_bundle(
    rows: Iterable[Mapping[str, Any]], patients: Mapping[str, str], sessions: Iterable[Session], out: TextIO
) -> int:
    """Stream an Observation for each reading or summary that has a rate, and give their number.

    The same row has the same identifier in every export, so a receiver can tell repeats.
    """
    namespaces = {session.id: UUID(session.uuid) for session in sessions}
    seen: set[str] = set()
    count = 0
    out.write('{"resourceType": "Bundle", "type": "collection"')
    for row in rows:
        if row["bpm"] is not None:
            entry = _entry(row, patients.get(row["subject"]), namespaces.get(row["session"], _ZONES))
            out.write((",\n" if count else ', "entry": [\n') + json.dumps(entry))
            seen.add(row["subject"])
            count += 1
    out.write("\n]}\n" if count else "}\n")
    for names, message in (
        (seen - patients.keys(), "No patient is named for {}. Give one with --patient SUBJECT=Patient/ID."),
        (patients.keys() - seen, "--patient names {}, which has no rate in this selection."),
    ):
        if names:
            listed = ", ".join(map(repr, sorted(names)[:10]))
            warnings.warn(message.format(listed), PulsewardWarning, stacklevel=2)
    return count


def _entry(row: Mapping[str, Any], patient: str | None, namespace: UUID) -> dict[str, Any]:
    when: dict[str, Any]
    if "timestamp" in row:
        when = {"effectiveDateTime": row["timestamp"].isoformat()}
        note = f"Confidence {row['confidence']}."
        if row.get("window_s"):
            note += f" Mean of the last {row['window_s']:g} s."
    else:
        when = {"effectivePeriod": {"start": row["start"].isoformat(), "end": row["end"].isoformat()}}
        note = f"Mean of {row['ok_seconds']} readings; mean confidence {row['confidence']}."
    key = uuid5(namespace, json.dumps([row["subject"], when]))
    observation = {
        "resourceType": "Observation",
        "id": str(key),
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": key.urn}],
        **_HEART_RATE,
        "subject": {"reference": patient} if patient else {"display": row["subject"]},
        **when,
        "valueQuantity": {"value": row["bpm"], **_PER_MINUTE},
        "note": [{"text": note}],
    }
    return {"fullUrl": key.urn, "resource": observation}
