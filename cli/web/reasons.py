"""Why there is no number, for someone who has not read the manual. None may sound like a finding about the person."""

from __future__ import annotations

from pulseward.records import Breathing, Presence, Status

OF_STATUS: dict[str, str] = {  # `Status` and `Breathing` share the words that they both have
    Status.WARMING_UP: "Starting to measure",
    Status.MOVING: "Moving too much",
    Status.TOO_DARK: "Too dark",
    Status.TOO_BRIGHT: "Too bright",
    Status.TOO_SMALL: "Too far away",
    Status.HIDDEN: "Face is hidden",
    Status.UNSTEADY_LIGHT: "Light flickers",
    Status.LOW_FRAME_RATE: "Camera too slow",
    Status.COMPRESSED: "Picture too poor",
    Status.CHANGING: "Rate is changing",
    Status.VIEWS_DISAGREE: "Cameras disagree",
    Status.NO_PULSE: "Signal too weak",
    Status.UNCLEAR_WHO: "Unclear who this is",
    Status.UNEVEN_BEATS: "Beats too uneven to count",
    Breathing.NO_CHEST: "Chest not in view",
    Breathing.UNEVEN: "Too uneven to count",
    Breathing.NOT_SEEN: "Cannot be seen",
}
NOT_MEASURED = "Not measured"
OF_PRESENCE = {
    Presence.OCCUPIED: "No reading",
    Presence.EMPTY: "Nobody here",
    Presence.UNKNOWN: "Cannot tell if anyone is here",
}
