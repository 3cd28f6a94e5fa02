// A junction: its queue, its lanes and its last decisions.

import { toggleLane } from "./actions.js";
import { html, svg } from "./dom.js";
import { canCommand, card, clock, figure, table } from "./parts.js";

const LANE_STATES = { open: "", full: "full", blocked: "▲ blocked", closed: "out of service" };
const ROUTINGS = {
  fallback: "the PLC chose: no command came in time",
  strayed: "it went to a lane that was not chosen",
  taken_off: "taken off the belt by hand",
};
const DECISIONS_SHOWN = 5;

const swatch = (junction, color) =>
  svg("svg", { class: "swatch", viewBox: "0 0 40 28", preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("rect", { width: 40, height: 28, fill: Object.hasOwn(junction.swatches, color) ? junction.swatches[color] : "none" }));

function queue(junction) {
  const isHeld = junction.item_state === "held";
  const heading = isHeld ? "▲ held" : junction.next_lane ? `to lane ${junction.next_lane}` : "next";
  const items = junction.queue.map((color, i) =>
    html("li", { class: i ? null : "next", title: color },
      html("b", { class: isHeld ? "trouble" : null }, i ? "" : heading), swatch(junction, color), html("span", {}, color)));
  return items.length ? html("ol", { class: "queue", "aria-label": "Queue" }, items) : html("p", { class: "quiet" }, "No items.");
}

const lane = (junction, state) =>
  html("button", {
    class: `lane ${state.state} ${junction.next_lane === state.lane ? "chosen" : ""}`,
    disabled: !canCommand(junction),
    onclick: () => toggleLane(junction, state),
  },
    html("b", {}, `Lane ${state.lane}`), swatch(junction, state.color), html("span", {}, state.color ?? "empty"),
    html("em", { class: state.state === "blocked" ? "trouble" : null }, LANE_STATES[state.state]));

const decision = (junction, made) =>
  html("tr", {},
    html("td", {}, clock(made.at, true)),
    html("td", {}, html("span", { class: "color" }, swatch(junction, made.color), made.color)),
    html("td", {}, made.lane ? `${made.lane}${made.changeover ? ", changeover" : ""}` : ""),
    html("td", { class: "wide" }, ROUTINGS[made.routing] ?? made.reason ?? ""));

export function junctionCard(junction) {
  const { changeovers, old_rule_changeovers: old } = junction;
  const share = Math.round(100 * Math.abs(1 - changeovers / old));
  const figures = [
    figure(junction.items, "items"),
    figure(changeovers, "changeovers"),
    figure(old, "by the old rule"),
    old >= 10 && figure(`${share}%`, changeovers <= old ? "fewer" : "more"),
    figure(junction.fallbacks, "fallbacks"),
  ];
  const decisions = junction.decisions.slice(0, DECISIONS_SHOWN).map((made) => decision(junction, made));
  return card("Junction", junction, figures,
    html("div", { class: "columns" },
      html("div", { class: "belt" }, queue(junction), html("div", { class: "lanes" }, junction.lanes.map((one) => lane(junction, one)))),
      html("div", { class: "decisions" }, table(["Time", "Item", "Lane", "Why"], decisions, "No item has passed yet."))));
}
