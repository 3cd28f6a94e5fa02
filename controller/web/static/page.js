// Polls the daemon and draws the page. Values that are not current are never shown as if they were.

import { acknowledge, findRecord, isAsking, showShift, unlock } from "./actions.js";
import { path, send, token } from "./api.js";
import { html, patch } from "./dom.js";
import { junctionCard } from "./junction.js";
import { lineCard } from "./line.js";
import { clock } from "./parts.js";

const POLL_MS = 400, STALE_MS = 1500;
const part = (id) => document.getElementById(id);
let state = null, heardMs = performance.now(), trouble = "";

const link = (plc) =>
  html("span", { class: plc.up ? "plc" : "plc trouble", title: `${plc.protocol} at ${plc.address}` },
    plc.up ? `● PLC ${plc.name}` : `▲ PLC ${plc.name} down`);

const alarmCount = (count) => (count ? `${count} alarm${count > 1 ? "s" : ""} listed` : "✓ No alarms");

const header = () => [
  html("h1", {}, state.plant),
  html("div", { class: "links" }, state.links.map(link), html("span", { class: "plc" }, alarmCount(state.alarms.length))),
  html("button", { onclick: findRecord }, "Rack record"),
  html("button", { onclick: showShift }, "Shift summary"),
  token.get() ? html("button", { onclick: token.forget }, "Lock") : html("button", { onclick: unlock }, "Unlock"),
  html("time", {}, clock(state.at, true)),
];

const alarmRow = (alarm) =>
  html("div", { class: `alarm ${alarm.active ? "active" : "past"} ${alarm.acknowledged ? "" : "new"}`, "data-key": alarm.id },
    html("b", {}, alarm.active ? "▲ ALARM" : "△ PAST"),
    html("span", {}, clock(alarm.raised_at, true)),
    html("span", { class: "wide" }, html("b", {}, `${alarm.source}: `), alarm.message),
    alarm.acknowledged ? html("span", {}, "acknowledged") : html("button", { onclick: () => acknowledge(alarm) }, "Acknowledge"));

function draw() {
  const inset = 2 * parseFloat(getComputedStyle(document.documentElement).fontSize);
  const width = Math.floor(part("cells").clientWidth - inset - 2);
  document.title = `${state.alarms.some((alarm) => alarm.active) ? "▲ " : ""}${state.plant} · linepilot`;
  patch(part("header"), header());
  patch(part("alarms"), state.alarms.map(alarmRow));
  patch(part("cells"), [state.junctions.map(junctionCard), state.lines.map((line) => lineCard(line, state.at, width))]);
}

function showStaleness() {
  const why = trouble || (performance.now() - heardMs > STALE_MS ? "The daemon is slow to answer." : "");
  const since = state ? ` Everything below is as it was at ${clock(state.at, true)}.` : "";
  document.body.classList.toggle("stale", Boolean(why));
  part("cells").inert = part("alarms").inert = Boolean(why);
  part("stale").hidden = !why;
  patch(part("stale"), [document.createTextNode(`▲ STALE. ${why}${since}`)]);
}

async function poll() {
  try {
    state = await (await send("GET", path("state"), { timeoutMs: 2 * STALE_MS })).json();
    draw();
    [heardMs, trouble] = [performance.now(), ""];
  } catch (error) {
    trouble = error.status === 401 ? "Reading needs the token." : "The daemon does not answer.";
    if (error.status === 401 && !isAsking()) unlock();
  }
  showStaleness();
  setTimeout(poll, POLL_MS);
}

setInterval(showStaleness, 250);
poll();
