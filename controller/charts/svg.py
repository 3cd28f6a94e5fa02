"""A small drawing surface. It builds an XML tree, so users' text can only ever be text."""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree

INK, FAINT, RULE, BAND, ALARM = "#1d2733", "#5c6875", "#d5dae0", "#f3f5f7", "#c62828"
# Distinct for color-blind eyes too, and each light enough to carry dark text.
_PALETTE = (
    "#88ccee",
    "#ddcc77",
    "#44aa99",
    "#ee99aa",
    "#bbaadd",
    "#99dd88",
    "#eebb88",
    "#bbbbbb",
    "#6699cc",
    "#cc99cc",
    "#aaddcc",
    "#ccaa66",
)
_PAINTS = {
    "white": "#ffffff",
    "black": "#22262b",
    "silver": "#c3c8ce",
    "grey": "#8a9097",
    "gray": "#8a9097",
    "red": "#c8473c",
    "blue": "#3f6fb5",
    "green": "#4b9560",
    "yellow": "#ecc94b",
    "orange": "#e58c3a",
    "brown": "#8a5f3c",
    "violet": "#8460b0",
    "purple": "#8460b0",
    "cyan": "#56c2dd",
    "magenta": "#d061a8",
}
MARGIN = 24


def color_of(name: str, place: int) -> str:
    """A paint's own color where its name is one, and otherwise one by its place among the others."""
    return _PAINTS.get(name.lower(), _PALETTE[place % len(_PALETTE)])


def palette(names: Iterable[str]) -> dict[str, str]:
    return {name: color_of(name, place) for place, name in enumerate(dict.fromkeys(names))}


def text_color(fill: str) -> str:
    red, green, blue = bytes.fromhex(fill[1:])
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 130 else "#ffffff"


def text_width(text: str, size: float = 12) -> float:
    return size * sum(1.0 if unicodedata.east_asian_width(char) in "WF" else 0.62 for char in text)


def clipped(text: str, width: float, size: float = 12) -> str:
    if text_width(text, size) <= width:
        return text
    text = text[: int(width / size * 2)]
    while text and text_width(text + "…", size) > width:
        text = text[:-1]
    return text and text + "…"


def ticks(end: float, most: int, steps: Sequence[float] = (1, 2, 5)) -> Iterator[float]:
    """Round values from 0 to `end`. `steps` goes on in tens where it runs out."""
    step = next(s * 10**power for power in range(12) for s in steps if end / (s * 10**power) <= most)
    return (i * step for i in range(int(end / step) + 1))


class Drawing:
    """It begins with a title and some lines of summary. `top` is where the chart itself may start."""

    def __init__(self, title: str, summary: Sequence[str], width: float) -> None:
        self._title = _printable(title)
        self.width = max(width, 2 * MARGIN + max((0.85 * text_width(line, 13) for line in summary), default=0))
        self.top = self.height = 58.0 + 19 * len(summary)
        self._root = ElementTree.Element(
            "svg", {"xmlns": "http://www.w3.org/2000/svg", "font-family": "system-ui, sans-serif"}
        )
        ElementTree.SubElement(self._root, "title").text = self._title
        self._add("rect", "", width="100%", height="100%", fill="#ffffff")
        self.text(MARGIN, 34, title, size=19, weight=600)
        for i, line in enumerate(summary):
            self.text(MARGIN, 56 + 19 * i, line, size=13, fill=FAINT)

    def rect(self, x: float, y: float, width: float, height: float, fill: str, tip: str = "", **style: object) -> None:
        self.height = max(self.height, y + height)
        self._add("rect", tip, x=x, y=y, width=max(0.0, width), height=height, fill=fill, **style)

    def line(
        self, points: Iterable[tuple[float, float]], stroke: str = RULE, width: float = 1, **style: object
    ) -> None:
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self._add("polyline", "", points=path, fill="none", stroke=stroke, stroke_width=width, **style)

    def text(
        self, x: float, y: float, text: str, size: float = 12, fill: str = INK, anchor: str = "start", weight: int = 400
    ) -> None:
        self.height = max(self.height, y)
        element = self._add("text", "", x=x, y=y, font_size=size, fill=fill, text_anchor=anchor, font_weight=weight)
        element.text = _printable(text)

    def box(
        self, x: float, y: float, width: float, height: float, fill: str, label: str, tip: str = "", **style: object
    ) -> None:
        """A rectangle with as much of its label as fits."""
        self.rect(x, y, width, height, fill, tip or label, **{"stroke": RULE, "rx": 2, **style})
        if label := clipped(label, width - 2, 11):
            self.text(x + width / 2, y + height / 2 + 4, label, 11, text_color(fill), "middle")

    def svg(self) -> str:
        width, height = round(self.width), round(self.height + MARGIN)
        self._root.attrib |= {"viewBox": f"0 0 {width} {height}", "width": str(width), "height": str(height)}
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"

    def html(self) -> str:
        style = "@page{size:landscape;margin:10mm}body{margin:0}svg{max-width:100%;height:auto}"
        head = f'<meta charset="utf-8">\n<title>{html.escape(self._title)}</title>\n<style>{style}</style>'
        return f"<!doctype html>\n{head}\n{self.svg()}"

    def _add(self, tag: str, tip: str, **attributes: object) -> ElementTree.Element:
        values = {k.replace("_", "-"): f"{v:.2f}" if isinstance(v, float) else str(v) for k, v in attributes.items()}
        element = ElementTree.SubElement(self._root, tag, values)
        if tip:
            ElementTree.SubElement(element, "title").text = _printable(tip)
        return element


def _printable(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
