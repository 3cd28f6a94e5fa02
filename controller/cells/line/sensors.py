"""The plant's own inputs, which can disagree with the PLC's list of racks and with the plant file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from config.plant import LineConfig
from drivers.contract import NO_SENSOR, Phase
from drivers.reader import LineSnapshot


def surplus(config: LineConfig, snapshot: LineSnapshot, before: Mapping[int, int]) -> dict[int, int]:
    """By tank: how many more racks its sensors see than the PLC lists there. Below 0, some are missing.

    A sensor may or may not see a rack that is being lifted or lowered. Where that leaves a choice, what
    was found `before` stands.
    """
    status, listed = snapshot.status, Counter(slot.station for slot in snapshot.racks)
    source, target = (status.source[0], status.target[0]) if status.rack[0] else (0, 0)
    found = {}
    for number, (station, state) in enumerate(zip(config.stations, snapshot.stations, strict=True), 1):
        if station.places and state.sensed != NO_SENSOR:
            most = state.sensed - listed[number] + (number == target)
            least = most - (number in (source, target))
            found[number] = min(most, max(least, before.get(number, 0)))
    return found


def with_hoist_located(config: LineConfig, snapshot: LineSnapshot) -> LineSnapshot:
    """A hoist that is reported at no station is taken to be at the nearer end of the line.

    If that is wrong its next move is late, and the PLC admits no rack by a late table.
    """
    status, stations = snapshot.status, range(1, len(config.stations) + 1)
    if status.trip_phase[0] != Phase.IDLE and status.trip_source[0] not in stations:
        status = status._replace(trip_phase=(Phase.IDLE,))  # Such a trip tells nothing of the hoist's pace.
    if status.source[0] not in stations:
        source, target = (min(max(1, number), len(stations)) for number in (status.source[0], status.target[0]))
        status = status._replace(source=(source,), target=(target,))
    return snapshot if status is snapshot.status else replace(snapshot, status=status)
