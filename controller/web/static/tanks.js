// The line seen from the side: its tanks in a row, and the hoist above them.

import { toggleTank } from "./actions.js";
import { svg } from "./dom.js";
import { canCommand, clipped } from "./parts.js";

const RAIL = 16, TOP = 76, DEPTH = 78, SIZE = 15;

export const isOver = (soak_s, max_s) => max_s != null && soak_s > max_s + 0.1;
export const alongRail = (stations) => [...stations].sort((a, b) => a.position_m - b.position_m);

// Tanks are drawn evenly spaced, so a position is found between its two neighbours.
function placeOf(stations, position_m) {
  const next = stations.findIndex((station) => station.position_m >= position_m);
  if (next <= 0) return next ? stations.length - 1 : 0;
  const [from, to] = [stations[next - 1].position_m, stations[next].position_m];
  return next - 1 + (position_m - from) / (to - from);
}

const rackBox = (label, x, y, width, height, kind = "") => {
  const size = width < 40 ? 13 : 17;
  return svg("g", { class: `rack ${kind}` },
    svg("rect", { x, y, width, height, rx: 3 }),
    height > size && svg("text", { x: x + width / 2, y: y + height / 2 + 0.35 * size, "font-size": size }, clipped(label, width, size)));
};

function station(line, tank, pitch, isSlanted) {
  const [half, isTank] = [0.45 * pitch, tank.kind === "tank"];
  const racks = line.racks.filter((rack) => rack.station === tank.name && !rack.carried);
  const height = (DEPTH - 16) / Math.max(2, racks.length);
  const mark = tank.failed ? (half > 36 ? "▲ failed" : "▲") : tank.in_service ? "" : half > 22 ? "out" : "✕";
  const state = tank.failed ? "failed" : tank.in_service ? "in service" : "out of service";
  const control = isTank && canCommand(line) && { role: "button", tabindex: 0, onclick: () => toggleTank(line, tank) };
  const name = { y: TOP + DEPTH + (isSlanted ? 12 : 21), "font-size": SIZE, class: isSlanted ? "slanted" : null };
  return svg("g", { class: `station ${tank.kind} ${state.replaceAll(" ", "-")}`, "aria-label": `${tank.name}, ${state}`, ...control },
    svg("title", {}, `${tank.name}, ${state}${tank.critical ? ", critical" : ""}`),
    svg("rect", { class: "bath", x: -half, y: TOP + 8, width: 2 * half, height: DEPTH - 8 }),
    svg("path", { class: tank.critical ? "wall critical" : "wall", d: isTank ? `M${-half} ${TOP}v${DEPTH}H${half}V${TOP}` : `M${-half} ${TOP + DEPTH}H${half}` }),
    racks.map((rack, i) => {
      const over = isOver(rack.soak_s, rack.max_s);
      return rackBox(`${over ? "▲" : ""}${rack.label}`, 4 - half, TOP + DEPTH - 2 - (i + 1) * height, 2 * half - 8, height - 3, over ? "over" : "");
    }),
    mark && svg("text", { class: "mark", y: racks.length ? TOP - 4 : TOP + DEPTH / 2 + 8, "font-size": SIZE }, mark),
    svg("text", { ...name, transform: isSlanted ? `rotate(-40 0 ${name.y})` : null }, clipped(tank.name, isSlanted ? 110 : pitch, SIZE)));
}

const hoist = (state, x, pitch) =>
  svg("g", { class: `hoist ${state.phase}`, transform: `translate(${x.toFixed(1)})`, "data-rack": state.rack },
    svg("rect", { class: "trolley", x: -20, y: RAIL - 9, width: 40, height: 18, rx: 4 }),
    svg("path", { class: "wall", d: `M0 ${RAIL}v22m-10 0h20` }),
    state.rack != null && rackBox(state.rack, -Math.max(22, 0.45 * pitch - 4), RAIL + 24, Math.max(44, 0.9 * pitch - 8), 28),
    state.phase === "halted" && svg("text", { class: "mark", y: RAIL + 5, "font-size": 13 }, "▲"));

export function tanks(line, width) {
  const stations = alongRail(line.stations);
  const isSlanted = stations.some(({ name }) => clipped(name, width / stations.length, SIZE) !== name);
  const left = isSlanted ? 16 : 0, pitch = (width - left) / stations.length;
  const longest = Math.max(...stations.map(({ name }) => [...name].length));
  const x = (place) => left + (place + 0.5) * pitch;
  return svg("svg", { class: "tanks", width, height: TOP + DEPTH + (isSlanted ? Math.min(96, 24 + 5.6 * longest) : 30) },
    svg("path", { class: "rail", d: `M0 ${RAIL}H${width}` }),
    stations.map((tank, i) => svg("g", { transform: `translate(${x(i)})` }, station(line, tank, pitch, isSlanted))),
    line.hoists.map((state) => hoist(state, x(placeOf(stations, state.position_m)), pitch)));
}
