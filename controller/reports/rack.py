"""One rack's record: how long it stood in each tank, against the recipe as it stood at loading."""

from collections.abc import Iterator
from typing import Any

from controller.cells.records import Gap, RackPass, RackState, Visit
from controller.journal.store import Store
from controller.reports.report import Report, Row, Section
from controller.wording import moment, number, tidy, window

_CSV_KEYS = "step", "tank", "min_s", "max_s", "soak_s", "deviation_s", "in_at", "out_at", "remark"


def find_racks(store: Store, name: str) -> list[RackPass]:
    """By its id, or else all that bore this label, the latest first. A plant's rack numbers come again."""
    by_id = store.select(RackPass, "WHERE id = ?", name)
    return by_id or store.select(RackPass, "WHERE label = ? ORDER BY rowid DESC LIMIT 100", name)


def describe_rack(rack: RackPass) -> dict[str, Any]:
    times = {"came_at": rack.came_at, "loaded_at": rack.loaded_at, "ended_at": rack.ended_at}
    what = {"id": rack.id, "label": rack.label, "line": rack.cell, "recipe": rack.recipe, "rush": rack.rush}
    how = {"number": rack.number, "state": rack.state, "missed": rack.has_missed, "note": rack.note}
    return what | how | {key: at and round(at, 3) for key, at in times.items()}


def finding(visit: Visit) -> str:
    """What an auditor must be told of a stay; nothing for one that went by the book."""
    excess_s = visit.deviation_s
    remarks = [
        f"{'OVER' if excess_s > 0 else 'UNDER'} by {number(abs(excess_s))} s" if excess_s else "",
        "not in its recipe" if visit.min_s is None else "",
        "taken out by hand" if visit.by_hand else "",
        "estimated, as the PLC restarted" if visit.is_estimated else "",
    ]
    return "; ".join(filter(None, remarks))


def rack_record(store: Store, rack: RackPass) -> Report:
    visits = store.select(Visit, "WHERE rack_id = ? ORDER BY rowid", rack.id)
    overlap = "WHERE cell IN (?, '') AND to_at >= ? AND from_at <= coalesce(?, from_at)"
    gaps = store.select(Gap, overlap, rack.cell, rack.loaded_at or rack.came_at, rack.ended_at) if rack.step else []
    stays = sorted([*map(_stay, visits), *_missing(rack, visits)], key=lambda stay: stay["step"])
    namesakes = store.select(RackPass, "WHERE label = ? AND id != ? ORDER BY rowid DESC LIMIT 5", rack.label, rack.id)
    flagged = sum(stay["flagged"] for stay in stays)
    verdict = f"{flagged} of {len(stays)} steps flagged" if flagged else "no deviation"
    facts = {
        "Line": rack.cell,
        "Recipe": rack.recipe,
        "State": rack.state.replace("_", " "),
        "Loaded": moment(rack.loaded_at),
        "Ended": moment(rack.ended_at),
        "Findings": verdict if rack.ended_at or flagged else f"{verdict} so far",
        "Note": rack.note,
        "Number in the PLC": str(rack.number),
        "Record id": rack.id,
        "OTHER RACKS of this name": "; ".join(f"{r.id}, which came at {moment(r.came_at)}" for r in namesakes),
    }
    headers = "Step>", "Tank", "Required", "Soak s>", "In", "Out", "Finding"
    sections = [Section("Soaks", headers, [_row(stay) for stay in stays])]
    if gaps:
        sections.append(gap_section(gaps))
    csv_rows = [
        [rack.label, rack.cell, rack.recipe, *(moment(s[key]) if key.endswith("_at") else s[key] for key in _CSV_KEYS)]
        for s in stays
    ]
    return Report(
        f"Rack {rack.label}",
        {name: value for name, value in facts.items() if value},
        sections,
        describe_rack(rack) | {"stays": stays, "gaps": [vars(gap) for gap in gaps]},
        [["rack", "line", "recipe", *_CSV_KEYS], *csv_rows],
    )


def gap_section(gaps: list[Gap]) -> Section:
    rows = [Row((gap.cell, moment(gap.from_at or None), moment(gap.to_at), gap.reason), True) for gap in gaps]
    return Section("Gaps in the record", ("Cell", "From", "To", "Cause"), rows)


def _stay(visit: Visit) -> dict[str, Any]:
    times = round(visit.in_at, 3), round(visit.out_at, 3)
    soak = visit.min_s, visit.max_s, tidy(visit.soak_s), tidy(visit.deviation_s)
    values = visit.step, visit.station, *soak, *times, finding(visit)
    return dict(zip(_CSV_KEYS, values, strict=True)) | {"flagged": bool(finding(visit))}


def _missing(rack: RackPass, visits: list[Visit]) -> Iterator[dict[str, Any]]:
    """The steps of the recipe that have no finished stay."""
    visited = {visit.step for visit in visits if visit.min_s is not None}
    for place, step in list(enumerate(rack.route))[1:-1]:
        if place in visited:
            continue
        is_ahead = not rack.ended_at and place >= rack.step
        if is_ahead:
            remark = "soaking now" if place == rack.step and not rack.is_carried else "to come"
        else:
            remark = "NOT RECORDED" if place <= rack.step or rack.state == RackState.LOST else "NOT DONE"
        known = {"step": place, "tank": " or ".join(step.stations), "min_s": step.min_s, "max_s": step.max_s}
        if place == rack.step and not rack.is_carried and rack.station in step.stations:
            known |= {"tank": rack.station, "in_at": round(rack.since_at, 3)}
        yield dict.fromkeys(_CSV_KEYS) | known | {"remark": remark, "flagged": not is_ahead and rack.step > 0}


def _row(stay: dict[str, Any]) -> Row:
    soak = None if stay["soak_s"] is None else f"{stay['soak_s']:.1f}"
    times = (moment(stay[key])[11:19] for key in ("in_at", "out_at"))
    cells = stay["step"], stay["tank"], window(stay["min_s"], stay["max_s"]), soak, *times, stay["remark"]
    return Row(cells, stay["flagged"])
