"""The alarm list. An alarm stays on it until its cause is gone and an operator has acknowledged it."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

_MOST_LISTED = 200


@dataclass(frozen=True)
class Alarm:
    """One that tells of a past event is cleared from the start."""

    id: str
    source: str
    key: str
    message: str
    raised_at: float
    cleared_at: float | None = None
    acknowledged_at: float | None = None

    @property
    def is_active(self) -> bool:
        return self.cleared_at is None


class AlarmBoard:
    """Each method returns the alarms that it changed, for the journal."""

    def __init__(self) -> None:
        self._listed: dict[tuple[str, str], Alarm] = {}
        self._conditions: dict[str, Mapping[str, str]] = {}

    def listed(self) -> list[Alarm]:
        """Unacknowledged before acknowledged, active before past, and then the newest first."""
        alarms = self._listed.values()
        return sorted(alarms, key=lambda alarm: (bool(alarm.acknowledged_at), not alarm.is_active, -alarm.raised_at))

    def restore(self, alarms: Iterable[Alarm], now_at: float) -> list[Alarm]:
        """Take over an earlier run's alarms. Those whose cause remains will be raised anew."""
        unknown = [alarm for alarm in alarms if (alarm.source, alarm.key) not in self._listed]
        return [self._put(replace(alarm, cleared_at=alarm.cleared_at or now_at)) for alarm in unknown]

    def update(self, source: str, conditions: Mapping[str, str], now_at: float) -> list[Alarm]:
        """`conditions` is all that is wrong with one source at present."""
        before = self._conditions.get(source, {})
        if conditions == before:
            return []
        self._conditions[source], changed = dict(conditions), []
        for key, message in conditions.items():
            if key not in before:
                changed.append(self._put(_new(source, key, message, now_at)))
            elif message != before[key]:
                changed.append(self._put(replace(self._listed[source, key], message=message)))
        gone = [self._listed[source, key] for key in before if key not in conditions]
        return changed + [self._put(replace(alarm, cleared_at=now_at)) for alarm in gone]

    def notice(self, source: str, key: str, message: str, now_at: float) -> list[Alarm]:
        return [self._put(replace(_new(source, key, message, now_at), cleared_at=now_at))]

    def acknowledge(self, alarm_id: str, now_at: float) -> list[Alarm]:
        alarms = [alarm for alarm in self._listed.values() if alarm.id == alarm_id]
        return [self._put(replace(alarm, acknowledged_at=alarm.acknowledged_at or now_at)) for alarm in alarms]

    def _put(self, alarm: Alarm) -> Alarm:
        self._listed[alarm.source, alarm.key] = alarm
        if alarm.acknowledged_at and not alarm.is_active:
            del self._listed[alarm.source, alarm.key]
        past = [place for place, other in self._listed.items() if not other.is_active]
        for place in past[: max(0, len(self._listed) - _MOST_LISTED)]:
            del self._listed[place]
        return alarm


def _new(source: str, key: str, message: str, now_at: float) -> Alarm:
    return Alarm(f"{round(now_at * 1000):x}-{zlib.crc32(f'{source} {key}'.encode()):08x}", source, key, message, now_at)
