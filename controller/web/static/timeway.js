// The time-way diagram: tanks against time, with the past to the left of now and the plan to the right.

import { svg } from "./dom.js";
import { clipped, clock } from "./parts.js";
import { alongRail, isOver } from "./tanks.js";

const TOP = 30, SIZE = 14;
const TICKS_S = [60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];

// Soaks that overlap in one tank share its row.
function shelve(soaks) {
  const ends = new Map();
  for (const soak of [...soaks].sort((a, b) => a.in_s - b.in_s)) {
    const shelves = ends.get(soak.from) ?? ends.set(soak.from, []).get(soak.from);
    const free = shelves.findIndex((end_s) => end_s <= soak.in_s);
    soak.shelf = free < 0 ? shelves.length : free;
    shelves[soak.shelf] = soak.lift_s;
  }
  return ends;
}

export function timeWay(line, at, width) {
  const [first_s, last_s] = line.span_s;
  const stations = alongRail(line.stations), tankNames = new Set(stations.filter((one) => one.capacity).map((one) => one.name));
  const left = Math.min(130, 16 + 0.6 * SIZE * Math.max(...stations.map(({ name }) => [...name].length)));
  const x = (seconds) => Math.round(left + ((width - left) * (Math.min(last_s, Math.max(first_s, seconds)) - first_s)) / (last_s - first_s));
  const soaks = line.moves.filter((move) => tankNames.has(move.from)).map((move) => ({ ...move }));
  const shelves = shelve(soaks), rows = new Map();
  const shelf = stations.length > 20 ? 15 : 17;
  let bottom = TOP;
  for (const { name, capacity } of stations) {
    const height = 5 + shelf * Math.max(Math.min(capacity ?? 1, 2), shelves.get(name)?.length ?? 1);
    rows.set(name, { top: bottom, middle: bottom + height / 2, height });
    bottom += height;
  }

  const bands = stations.map(({ name }, i) => [
    svg("rect", { class: i % 2 ? "band" : "band shaded", x: left, y: rows.get(name).top, width: width - left, height: rows.get(name).height }),
    svg("text", { class: "name", x: left - 8, y: rows.get(name).middle + 5 }, clipped(name, left - 8, SIZE)),
  ]);
  const step_s = TICKS_S.find((seconds) => (last_s - first_s) / seconds <= width / 110) ?? 86400, ticks = [];
  for (let tick = Math.ceil((at + first_s) / step_s) * step_s; tick < at + last_s; tick += step_s) {
    const place = x(tick - at), hasRoom = Math.abs(place - x(0)) > 44 && place < width - 22;
    ticks.push(svg("path", { class: "tick", d: `M${place} ${TOP - 4}V${bottom}` }), svg("text", { x: place, y: TOP - 10 }, hasRoom ? clock(tick) : ""));
  }
  const bars = soaks.map((soak) => {
    const [from, to, y] = [x(soak.in_s), x(soak.lift_s), rows.get(soak.from).top + 3 + shelf * soak.shelf];
    const over = isOver(soak.lift_s - soak.in_s, soak.max_s), label = `${over ? "▲" : ""}${soak.label}`;
    const kind = over ? "over" : soak.lift_s <= 0 ? "past" : soak.in_s <= 0 ? "" : "planned";
    const [opens, closes] = [x(soak.in_s + soak.min_s), x(soak.max_s == null ? soak.lift_s : soak.in_s + soak.max_s)];
    return svg("g", { class: `rack ${kind}` },
      svg("title", {}, `Rack ${soak.label} in ${soak.from}`),
      svg("rect", { class: "window", x: opens, y: y + shelf - 5, width: Math.max(0, closes - opens), height: 3 }),
      svg("rect", { x: from, y, width: to - from, height: shelf - 2, rx: 2 }),
      svg("text", { x: (from + to) / 2, y: y + shelf - 5, "font-size": shelf - 4 }, clipped(label, to - from, shelf - 4)));
  });
  const seen = line.moves.filter((move) => move.lift_s < last_s);
  const leg = (from_s, from, to_s, to) => `M${x(from_s)} ${rows.get(from).middle}L${x(to_s)} ${rows.get(to).middle}`;
  const loaded = seen.map((move) => leg(move.lift_s, move.from, move.drop_s, move.to));
  const empty = seen.slice(1).map((move, i) => leg(seen[i].drop_s, seen[i].to, move.lift_s, move.from));
  return svg("svg", { class: "timeway", width, height: bottom + 2, role: "img", "aria-label": "Time-way diagram", "font-size": SIZE },
    svg("g", {}, bands), svg("g", {}, ticks),
    svg("path", { class: "empty", d: empty.join("") }), svg("g", {}, bars), svg("path", { class: "loaded", d: loaded.join("") }),
    svg("path", { class: "now", d: `M${x(0)} ${TOP - 6}V${bottom}` }), svg("text", { class: "now", x: x(0), y: TOP - 10 }, "now"));
}
