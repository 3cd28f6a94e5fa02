// The small pieces that junctions and lines share.

import { html } from "./dom.js";

const two = (number) => String(number).padStart(2, "0");

export function clock(at, withSeconds = false) {
  const date = new Date(1000 * at);
  return [date.getHours(), date.getMinutes(), ...(withSeconds ? [date.getSeconds()] : [])].map(two).join(":");
}

export function minutes(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${two(whole % 60)}`;
}

// SVG text does not clip itself.
export function clipped(text, width, size) {
  const chars = [...text];
  const wide = () => size * chars.reduce((sum, char) => sum + (char > "\u2e7f" ? 1 : 0.58), 0);
  if (wide() <= width) return text;
  while (chars.length && wide() + 0.7 * size > width) chars.pop();
  return chars.length ? `${chars.join("")}…` : "";
}

export const figure = (value, name) =>
  html("div", { class: "figure" },
    html("b", {}, String(value)), html("span", {}, name));

export const table = (headers, rows, whenEmpty) =>
  rows.length
    ? html("table", {}, html("thead", {}, html("tr", {}, headers.map((name) => html("th", {}, name)))), html("tbody", {}, rows))
    : html("p", { class: "quiet" }, whenEmpty);

export const canCommand = (cell) => cell.current && cell.role === "in control";

export const card = (kind, cell, figures, ...content) =>
  html("section", { class: `card ${cell.current ? "" : "outdated"}`, id: `cell-${cell.name}`, "data-key": cell.name },
    html("div", { class: "title" },
      html("h2", {}, html("small", {}, kind), cell.name),
      cell.current
        ? html("span", { class: "tag" }, cell.role)
        : html("span", { class: "tag trouble" }, "▲ no data from the PLC: these values are old"),
      html("div", { class: "figures" }, figures)),
    content);
