"""A junction as the page shows it."""

from typing import Any

from controller.cells.junction import JunctionCell
from controller.charts.svg import color_of
from drivers.contract import ItemState, LaneState


def junction_view(cell: JunctionCell) -> dict[str, Any]:
    config, status = cell.config, cell.snapshot.status if cell.snapshot else None
    queue = [config.color_name(code) for code in status.queue if code] if status else []
    held = zip(status.lane_color, status.lane_state, strict=True) if status else ()
    lanes = [
        {"lane": lane, "color": config.color_name(code) if code else None, "state": LaneState(state).name.lower()}
        for lane, (code, state) in enumerate(held, 1)
    ]
    decisions = [
        {key: getattr(routed, key) for key in ("number", "at", "color", "lane", "routing", "changeover")}
        | {"reason": decided.reason if decided else None}
        for routed, decided in reversed(cell.recent)
    ]
    codes = {*status.queue, *status.lane_color} - {0} if status else set()
    codes |= {config.colors.get(routed.color, 0) for routed, _ in cell.recent} - {0}
    return {
        "method": config.method,
        "item_state": ItemState(status.item_state if status else 0).name.lower(),
        "next_lane": cell.pending_lane,
        "queue": queue,
        "lanes": lanes,
        "decisions": decisions,
        "swatches": {config.color_name(code): color_of(config.color_name(code), code - 1) for code in codes},
        "old_rule_changeovers": cell.old_rule.changeovers,
    } | {key: cell.counts[key] for key in ("items", "changeovers", "fallbacks")}
