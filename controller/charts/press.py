"""The sheet for a press: a row for each job, and its color in each container or print unit."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.charts.svg import FAINT, INK, MARGIN, Drawing, clipped, palette, text_width

_ROW, _NOTE_WIDTH = 24, 150


class PressRow(NamedTuple):
    label: str
    colors: Sequence[str | None]
    changed: Sequence[bool]
    idle: Sequence[bool]
    note: str


def draw_press(title: str, summary: Sequence[str], heading: str, rows: Sequence[PressRow]) -> Drawing:
    """A change has a heavy frame, and a color that only waits has no fill, so both survive a gray printer."""
    fills = palette(color for row in rows for color in row.colors if color is not None)
    left = MARGIN + min(240, max((text_width(row.label) for row in rows), default=0)) + 16
    width = min(130, max([76, *(text_width(color, 11) + 14 for color in fills)]))
    places = max((len(row.colors) for row in rows), default=0)
    drawing = Drawing(title, summary, left + places * width + _NOTE_WIDTH + MARGIN)
    for place in range(places):
        drawing.text(left + (place + 0.5) * width - 2, drawing.top + 10, f"{heading} {place + 1}", 11, FAINT, "middle")
    for i, row in enumerate(rows):
        y = drawing.top + 18 + i * _ROW
        drawing.text(MARGIN, y + 14, clipped(row.label, 240))
        drawing.text(left + places * width + 8, y + 14, row.note, 11, FAINT)
        for place, (color, is_changed, is_idle) in enumerate(zip(row.colors, row.changed, row.idle, strict=True)):
            fill = "#ffffff" if color is None or is_idle else fills[color]
            label = "" if color is None else f"({color})" if is_idle else color
            frame = {"stroke": INK, "stroke_width": 2.2} if is_changed else {}
            drawing.box(left + place * width, y, width - 5, _ROW - 5, fill, label, color or "", **frame)
    return drawing
