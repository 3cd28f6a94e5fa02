"""What is wrong with a line at present, in an operator's words."""

from collections.abc import Mapping

from config.plant import LineConfig
from controller.cells.line.courses import Courses
from controller.cells.line.outlook import Forecast
from controller.cells.line.pace import Pace
from controller.cells.records import RackPass
from drivers.contract import LineStatus, since
from drivers.reader import LineSnapshot

_SLOW_FACTOR = 1.1


def line_alarms(
    snapshot: LineSnapshot, courses: Courses, forecast: Forecast, racks: Mapping[int, RackPass], pace: Pace
) -> dict[str, str]:
    alarms = dict(courses.alarms)
    if snapshot.status.halted[0]:
        alarms["halted"] = _halted(snapshot, courses)
    if (factor := max(pace.factors)) >= _SLOW_FACTOR:
        alarms["slow"] = f"The hoist is {factor - 1:.0%} slower than the plant file says. Plans allow for it."
    for number in dict.fromkeys(over.rack for over in forecast.over_soaks):
        rack = racks[int(number)]
        amounts = [
            f"{over.seconds:.0f} s in {over.station}" if over.seconds >= 1 else f"under 1 s in {over.station}"
            for over in forecast.over_soaks
            if over.rack == number
        ]
        alarms[f"over {rack.id}"] = f"Rack {rack.label} will over-soak by {' and '.join(amounts)}, as now planned."
    return alarms


def wiring_alarms(config: LineConfig, status: LineStatus, hoist_at: int) -> dict[str, str]:
    """A halted hoist may stand anywhere, but one that is ready must be at a station."""
    if status.halted[0] or 1 <= hoist_at <= len(config.stations):
        return {}
    where = f"at station {hoist_at}, but the stations are 1 to {len(config.stations)}"
    return {"astray": f"The hoist is reported {where}. Its next move may be late; check the PLC's input hoist_at."}


def _halted(snapshot: LineSnapshot, courses: Courses) -> str:
    status, due = snapshot.status, []
    sentences = ["The hoist is halted, by a fault or in manual mode. No rack is admitted."]
    for slot, rack, steps, _ in courses.by_rack.values():
        if slot.rack in status.rack:
            sentences.append(f"Rack {rack.label} hangs on the hoist.")
        elif slot.step and (step := steps[slot.step]).max_s is not None:
            left_s = step.max_s - since(status.clock_ms, slot.since_ms) / 1000
            due.append((left_s, f"rack {rack.label} in {step.stations[0]}"))
    if due:
        sentences.append(f"Due out first: {', '.join(what for _, what in sorted(due)[:3])}.")
    return " ".join(sentences)
