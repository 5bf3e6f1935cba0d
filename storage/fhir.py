"""Rates as a FHIR R4 Bundle of heart-rate Observations."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TextIO
from urllib.parse import urlencode
from uuid import UUID, uuid5

from pulseward.errors import PulsewardError, PulsewardWarning
from storage.selection import Selection
from storage.sessions import RUNNING, Session

_PATIENT = re.compile(r"(https?://\S+/)?Patient/[A-Za-z0-9.-]{1,64}|urn:(uuid|oid):[0-9a-f.-]+")
_ZONES = UUID("5d1f0c0e-6f0b-4c57-9a53-0b6f6e1c7a42")  # names the means that span sessions
_HEART_RATE = {
    "meta": {"profile": ["http://hl7.org/fhir/StructureDefinition/heartrate"]},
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
_URI_SYSTEM = "urn:ietf:rfc:3986"
_EVERYTHING = Selection()
_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class _Described:
    """The parts of an Observation in which a reading and a mean differ."""

    when: Mapping[str, Any]
    note: str
    identity: list[Any]  # with the subject, this makes the identifier
    is_final: bool = True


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
    rows: Iterable[Mapping[str, Any]],
    patients: Mapping[str, str],
    sessions: Sequence[Session],
    out: TextIO,
    selection: Selection = _EVERYTHING,
) -> int:
    """Stream an Observation for each reading or summary that has a rate, and give their number.

    The same row has the same identifier in every export, so a receiver can tell repeats. `selection` is the one that
    gave the rows. A relative reference such as `Patient/1` means nothing in a collection, but in a transaction the
    receiving server resolves it against itself. So with such a patient the Bundle is a transaction.
    """
    namespaces = {session.id: UUID(session.uuid) for session in sessions}
    stored_until = min([datetime.now(UTC), *(each.last_at for each in sessions if each.state == RUNNING)])
    if selection.session:
        stored_until = selection.session.last_at if selection.session.state == RUNNING else _NEVER
    is_transaction = any(reference.startswith("Patient/") for reference in patients.values())
    seen: set[str] = set()
    count = 0
    out.write(f'{{"resourceType": "Bundle", "type": "{"transaction" if is_transaction else "collection"}"')
    for row in rows:
        if row["bpm"] is not None:
            described = _reading(row) if "timestamp" in row else _mean(row, selection, stored_until)
            key = uuid5(namespaces.get(row["session"], _ZONES), json.dumps([row["subject"], *described.identity]))
            observation = _observation(row, key, patients.get(row["subject"]), described)
            entry = {"fullUrl": key.urn, "resource": observation}
            if is_transaction:  # a conditional create: sending it again stores nothing twice
                condition = urlencode({"identifier": f"{_URI_SYSTEM}|{key.urn}"}, safe=":")
                entry["request"] = {"method": "POST", "url": "Observation", "ifNoneExist": condition}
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


def _reading(row: Mapping[str, Any]) -> _Described:
    when = {"effectiveDateTime": row["timestamp"].isoformat()}
    note = f"Confidence {row['confidence']}."
    if row.get("window_s"):
        note += f" Mean of the last {row['window_s']:g} s."
    return _Described(when, note, [when])


def _mean(row: Mapping[str, Any], selection: Selection, stored_until: datetime) -> _Described:
    """Over the part of its interval that was selected.

    Subject and period identify only a mean of all readings. One that is filtered, or to which readings may still be
    added, is also identified by its count and value.
    """
    start = max(row["start"], selection.since or row["start"]).astimezone(UTC)
    end = min(row["end"], selection.until or row["end"]).astimezone(UTC)
    when = {"effectivePeriod": {"start": start.isoformat(), "end": end.isoformat()}}
    note = f"Mean of {row['ok_seconds']} readings; mean confidence {row['confidence']}."
    is_final = end <= stored_until
    if is_final and not (selection.cameras or selection.min_confidence):
        return _Described(when, note, [when])
    return _Described(when, note, [when, row["ok_seconds"], row["bpm"], is_final], is_final)


def _observation(row: Mapping[str, Any], key: UUID, patient: str | None, described: _Described) -> dict[str, Any]:
    return {
        "resourceType": "Observation",
        "id": str(key),
        "identifier": [{"system": _URI_SYSTEM, "value": key.urn}],
        **_HEART_RATE,
        "status": "final" if described.is_final else "preliminary",
        "subject": {"reference": patient} if patient else {"display": row["subject"]},
        **described.when,
        "valueQuantity": {"value": row["bpm"], **_PER_MINUTE},
        "note": [{"text": described.note}],
    }
