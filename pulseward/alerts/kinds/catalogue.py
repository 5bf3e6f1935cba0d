"""The class of each kind of rule."""

from __future__ import annotations

from pulseward.alerts.kinds.faults import Offline, Trouble
from pulseward.alerts.kinds.rates import Above, Below, Change
from pulseward.alerts.kinds.signs import Irregular, NoBreathing, Unreadable
from pulseward.alerts.kinds.zones import Absent
from pulseward.alerts.rule_state import RuleState
from pulseward.alerts.rules import RuleKind

STATE_CLASSES: dict[RuleKind, type[RuleState]] = {
    RuleKind.ABOVE: Above,
    RuleKind.BELOW: Below,
    RuleKind.CHANGE: Change,
    RuleKind.UNREADABLE: Unreadable,
    RuleKind.IRREGULAR: Irregular,
    RuleKind.NO_BREATHING: NoBreathing,
    RuleKind.ABSENT: Absent,
    RuleKind.OFFLINE: Offline,
    RuleKind.TROUBLE: Trouble,
}
