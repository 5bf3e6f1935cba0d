"""The vital signs that have a LOINC code, as a FHIR R4 Bundle of Observations."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TextIO
from urllib.parse import urlencode
from uuid import UUID, uuid5

from pulseward.errors import PulsewardError, PulsewardWarning
from pulseward.vitals import HEART_RATE, VITALS, Vital
from storage.reading.selection import Selection
from storage.reading.summary import figure_columns
from storage.writing.sessions import RUNNING, Session

_PATIENT = re.compile(r"(https?://\S+/)?Patient/[A-Za-z0-9.-]{1,64}|urn:(uuid|oid):[0-9a-f.-]+")
_ZONES = UUID("5d1f0c0e-6f0b-4c57-9a53-0b6f6e1c7a42")  # names the means that span sessions
_CATEGORY = {
    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
    "code": "vital-signs",
    "display": "Vital Signs",
}
CODED_VITALS = tuple(vital for vital in VITALS if vital.loinc and vital.averaged)
_URI_SYSTEM = "urn:ietf:rfc:3986"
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
    selection: Selection,
) -> int:
    """Stream an Observation for each coded sign of each reading or summary, and give their number.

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
        for vital in _signs_in(row, selection):
            described = _reading(row, vital) if "timestamp" in row else _mean(row, vital, selection, stored_until)
            sign = [] if vital is HEART_RATE else [vital.name]  # heart rates keep the identifiers of release 0.1
            identity = json.dumps([row["subject"], *described.identity, *sign])
            key = uuid5(namespaces.get(row["session"], _ZONES), identity)
            observation = _observation(row, vital, key, patients.get(row["subject"]), described)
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


def _signs_in(row: Mapping[str, Any], selection: Selection) -> Iterator[Vital]:
    for vital in CODED_VITALS:
        if row[vital.column] is None or (selection.vitals and vital not in selection.vitals):
            continue
        is_doubtful = vital.confidence_column and row[vital.confidence_column] < (selection.min_confidence or 0)
        if not (is_doubtful and "timestamp" in row):  # a mean holds no doubtful value
            yield vital


def _reading(row: Mapping[str, Any], vital: Vital) -> _Described:
    when = {"effectiveDateTime": row["timestamp"].isoformat()}
    note = f"Confidence {row[vital.confidence_column]}." if vital.confidence_column else ""
    if vital is HEART_RATE and row.get("window_s"):
        note += f" Mean of the last {row['window_s']:g} s."
    return _Described(when, note, [when])


def _mean(row: Mapping[str, Any], vital: Vital, selection: Selection, stored_until: datetime) -> _Described:
    """Over the part of its interval that was selected.

    Subject and period identify only a mean of all readings. One that is filtered, or to which readings may still be
    added, is also identified by its count and value.
    """
    start = max(row["start"], selection.since or row["start"]).astimezone(UTC)
    end = min(row["end"], selection.until or row["end"]).astimezone(UTC)
    when = {"effectivePeriod": {"start": start.isoformat(), "end": end.isoformat()}}
    count = row[figure_columns(vital)[0]]
    confidence = f"; mean confidence {row[vital.confidence_column]}" if vital.confidence_column else ""
    note = f"Mean of {count} readings{confidence}."
    is_final = end <= stored_until
    # `--status` speaks of the heart rate: it leaves all of its values or none, but only some of another sign's.
    is_filtered = selection.cameras or (selection.min_confidence if vital is HEART_RATE else selection.statuses)
    if is_final and not is_filtered:
        return _Described(when, note, [when])
    return _Described(when, note, [when, count, row[vital.column], is_final], is_final)


def _observation(
    row: Mapping[str, Any], vital: Vital, key: UUID, patient: str | None, described: _Described
) -> dict[str, Any]:
    profile = f"http://hl7.org/fhir/StructureDefinition/{vital.fhir_profile}"
    unit = {"unit": vital.unit_name, "system": "http://unitsofmeasure.org", "code": vital.ucum}
    coding = {"system": "http://loinc.org", "code": vital.loinc}
    # A `display` must be LOINC's own name for the code, which only the heart rate's label is.
    code = (
        {"coding": [coding | {"display": vital.label}]}
        if vital is HEART_RATE
        else {"coding": [coding], "text": vital.label}
    )
    return {
        "resourceType": "Observation",
        "id": str(key),
        "identifier": [{"system": _URI_SYSTEM, "value": key.urn}],
        **({"meta": {"profile": [profile]}} if vital.fhir_profile else {}),
        "category": [{"coding": [_CATEGORY]}],
        "code": code,
        "method": {"text": vital.method},
        "device": {"display": "Pulseward (not a medical device)"},
        "status": "final" if described.is_final else "preliminary",
        "subject": {"reference": patient} if patient else {"display": row["subject"]},
        **described.when,
        "valueQuantity": {"value": row[vital.column], **unit},
        **({"note": [{"text": described.note}]} if described.note else {}),
    }
