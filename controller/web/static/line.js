// A hoist line: its tanks, each rack's soak, the racks that wait, and the time-way diagram.

import { addRack, cancel, setPaused, setRush, showRecord } from "./actions.js";
import { html, svg } from "./dom.js";
import { canCommand, card, clock, figure, minutes, table } from "./parts.js";
import { isOver, tanks } from "./tanks.js";
import { timeWay } from "./timeway.js";

const label = (rack) =>
  rack.id ? html("button", { class: "link", title: "Its record", onclick: () => showRecord(rack) }, rack.label) : rack.label;

const when = (at, seconds) => (seconds == null ? "" : clock(at + seconds));

// The bar is the soak so far, and the shaded stretch is its window.
function soakBar({ soak_s, min_s, max_s }) {
  const scale = 100 / Math.max(1, soak_s, 1.08 * (max_s ?? 1.3 * min_s));
  return svg("svg", { class: `soak ${isOver(soak_s, max_s) ? "over" : ""}`, viewBox: "0 0 100 20", preserveAspectRatio: "none" },
    svg("rect", { class: "track", width: 100, height: 20 }),
    svg("rect", { class: "window", x: min_s * scale, width: max_s == null ? 100 : (max_s - min_s) * scale, height: 20 }),
    svg("rect", { class: "done", y: 6, width: soak_s * scale, height: 8 }));
}

function loaded(rack, at) {
  const over = isOver(rack.soak_s, rack.max_s), isTimed = !rack.carried && rack.min_s != null;
  const window = rack.max_s == null ? `${minutes(rack.min_s)} or more` : `${minutes(rack.min_s)}–${minutes(rack.max_s)}`;
  return html("tr", { "data-key": rack.id },
    html("td", {}, label(rack), rack.missed && html("span", { class: "tag trouble" }, "▲ set aside")),
    html("td", {}, rack.carried ? `→ ${rack.station}` : rack.station),
    html("td", { class: over ? "trouble" : null }, rack.carried ? "" : `${over ? "▲ over " : ""}${minutes(rack.soak_s)}`),
    html("td", { class: "wide" }, isTimed && soakBar(rack)),
    html("td", {}, isTimed && window),
    html("td", {}, when(at, rack.finish_s)));
}

function waiting(line, rack, at) {
  const why = rack.held ?? (line.paused ? "paused" : "not planned yet"), disabled = !canCommand(line);
  return html("tr", { "data-key": rack.id },
    html("td", {}, label(rack), rack.rush && html("span", { class: "tag" }, "rush")),
    html("td", {}, rack.recipe),
    rack.start_s == null
      ? html("td", { colspan: 2, class: "quiet" }, why)
      : [html("td", {}, when(at, rack.start_s)), html("td", {}, when(at, rack.finish_s))],
    html("td", { class: "buttons" },
      html("button", { disabled, onclick: () => setRush(line, rack) }, rack.rush ? "No rush" : "Rush"),
      html("button", { disabled, onclick: () => cancel(line, rack) }, "Cancel")));
}

export function lineCard(line, at, width) {
  const figures = [
    figure(line.racks.length, "in process"),
    figure(line.waiting_count, "waiting"),
    figure(line.racks_done, "done"),
    figure(line.windows_missed, "windows missed"),
  ];
  const disabled = !canCommand(line), more = line.waiting_count - line.waiting.length;
  return card("Hoist line", line, figures,
    tanks(line, width),
    html("div", { class: "columns" },
      html("div", { class: "loaded" },
        html("div", { class: "heading" }, html("h3", {}, "In process")),
        table(["Rack", "Tank", "Soak", "", "Window", "Done"], line.racks.map((rack) => loaded(rack, at)), "The tanks are empty.")),
      html("div", { class: "waiting" },
        html("div", { class: "heading" },
          html("h3", {}, "Waiting"),
          line.paused && html("span", { class: "tag strong" }, "loading paused"),
          html("button", { disabled, onclick: () => setPaused(line) }, line.paused ? "Resume loading" : "Pause loading"),
          html("button", { disabled, class: "main", onclick: () => addRack(line) }, "Add rack")),
        html("div", { class: "scroll" },
          table(["Rack", "Recipe", "Start", "Done", ""], line.waiting.map((rack) => waiting(line, rack, at)), "No rack is waiting."),
          more > 0 && html("p", { class: "quiet" }, `And ${more} more.`)))),
    html("div", { class: "heading" },
      html("h3", {}, "Time and way"),
      html("span", { class: "quiet" }, "Bar: a soak, with its window trailing. Line: the hoist with a rack. Dotted: empty.")),
    timeWay(line, at, width));
}
