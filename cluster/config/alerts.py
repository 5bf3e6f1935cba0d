"""The config of an alert rule. Each vital sign that is a number adds a key for its limit, and one for its margin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from cluster.config.fields import KeyFault, Names, Seconds, Section, Share, listed, one_of
from pulseward.alerts.hours import Hours
from pulseward.alerts.rules import KIND_VITALS, RATE_KINDS, SUBJECT_KINDS, Rule, RuleKind
from pulseward.vitals import HEART_RATE, VITALS, Vital, vital_named

MAX_BPM = 300
MAX_WITHIN_S = 3600
MAX_HOURS = 24
VOTE_S = 300.0  # `irregular`: the default of for_s and clear_s. One minute of beats gives 60 s of one verdict.
MARGIN_SHARE = 0.1  # of the limit: the default margin of signs other than the heart rate

_NUMBERS = tuple(vital for vital in VITALS if not vital.words)
_ONLY_FOR = {
    **{key: RATE_KINDS for vital in _NUMBERS for key in (vital.column, f"margin_{vital.column}")},
    "vital": (RuleKind.UNREADABLE,),
    "within_s": (RuleKind.CHANGE,),
    "zones": (*SUBJECT_KINDS, RuleKind.ABSENT),
    "cameras": (*SUBJECT_KINDS, RuleKind.OFFLINE),
    "gone_s": SUBJECT_KINDS,
    "min_confidence": SUBJECT_KINDS,
}


def _hyphenated(kind: object) -> object:
    return kind.replace("_", "-").replace(" ", "-") if isinstance(kind, str) else kind


def _hours(text: str) -> str:
    return str(Hours.parse(text))


class _RuleKeys(Section):
    when: Annotated[RuleKind, one_of(RuleKind), BeforeValidator(_hyphenated)] = Field(
        description="above, below, change, unreadable, irregular, no-breathing, absent, offline, "
        "or trouble for the monitor's own."
    )
    bpm: float = Field(Rule.bpm, gt=0, le=MAX_BPM, description="The limit; for change, the size of the change.")
    for_s: Seconds = Field(
        Rule.for_s, description=f"The alert opens after this many seconds of evidence; for irregular, {VOTE_S:g}."
    )
    clear_s: Seconds = Field(
        Rule.clear_s,
        description=f"It closes after this many seconds of being back to normal; for irregular, {VOTE_S:g}.",
    )
    margin_bpm: float = Field(
        Rule.margin_bpm, ge=0, le=MAX_BPM, description="A rate is back to normal only this far inside the limit."
    )
    within_s: Seconds = Field(Rule.within_s, le=MAX_WITHIN_S, description="change: how far back the rate is compared.")
    gap_s: Seconds = Field(Rule.gap_s, description="A count starts again after a longer gap in the evidence.")
    gone_s: Seconds = Field(Rule.gone_s, description="The alert closes once its subject is out of view for this long.")
    min_confidence: Share = Field(Rule.min_confidence, description="Less certain heart rates count as no reading.")
    zones: Names = Field((), description="Only the subjects of these zones. Default: everyone.")
    cameras: Names = Field((), description="Only these cameras. Default: all.")
    hours: Annotated[tuple[Annotated[str, AfterValidator(_hours)], ...], BeforeValidator(listed)] = Field(
        (),
        max_length=MAX_HOURS,
        description="Only at these local times, as in 22:00-06:30, or a list. Default: always.",
    )
    vital: Annotated[str, one_of(vital.name for vital in VITALS)] = Field(
        HEART_RATE.name, description="unreadable: the sign that is missing, such as breathing_rate."
    )

    @property
    def watched(self) -> Vital:
        limited = (vital for vital in _NUMBERS if vital.column in self.model_fields_set)
        return KIND_VITALS.get(self.when) or next(limited, vital_named(self.vital))

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given, watched = self.model_fields_set, self.watched
        for key, kinds in _ONLY_FOR.items():
            if key in given and self.when not in kinds:
                raise KeyFault(f"A rule with when: {self.when} has no use for this. Remove it.", key)
        if self.when in RATE_KINDS and watched.column not in given:
            others = ", ".join(vital.column for vital in _NUMBERS if vital is not HEART_RATE)
            raise KeyFault(f"A rule with when: {self.when} needs this key. Other signs take {others}.", "bpm")
        idle = [key for each in _NUMBERS if each is not watched for key in (each.column, f"margin_{each.column}")]
        for key in idle + ([] if watched.confidence_column else ["min_confidence"]):
            if key in given:
                raise KeyFault(f"This does not go with a rule about {watched.column}. Remove it.", key)
        rule = self.rule("")
        if self.when is RuleKind.CHANGE and rule.margin_bpm >= rule.bpm:
            message = f"This must be above margin_{watched.column}, or the alert could never close."
            raise KeyFault(message, watched.column)
        return self

    def rule(self, name: str) -> Rule:
        watched = self.watched
        values = self.model_dump(include=set(_RuleKeys.model_fields) - {"when", "hours", "vital"})
        if self.when in RATE_KINDS and watched is not HEART_RATE:
            limit, margin = getattr(self, watched.column), getattr(self, f"margin_{watched.column}")
            values |= {"bpm": limit, "margin_bpm": MARGIN_SHARE * limit if margin is None else margin}
        if self.when is RuleKind.IRREGULAR:
            values |= dict.fromkeys({"for_s", "clear_s"} - self.model_fields_set, VOTE_S)
        return Rule(name, self.when, **values, vital=watched, hours=tuple(map(Hours.parse, self.hours)))


def _limit_keys(vital: Vital) -> dict[str, Any]:
    most = vital.plausible[1]
    limit = Field(None, gt=0, le=most, description=f"In place of bpm: {vital.label}, in {vital.unit}.")
    margin = Field(None, ge=0, le=most, description=f"Its margin. Default: {MARGIN_SHARE:.0%} of the limit.")
    return {vital.column: (float | None, limit), f"margin_{vital.column}": (float | None, margin)}


if TYPE_CHECKING:
    AlertConfig = _RuleKeys
else:
    _KEYS = {key: field for vital in _NUMBERS if vital is not HEART_RATE for key, field in _limit_keys(vital).items()}
    AlertConfig = create_model("AlertConfig", __base__=_RuleKeys, __module__=__name__, **_KEYS)
