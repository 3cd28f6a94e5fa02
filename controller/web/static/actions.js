// What an operator can do. Each action is confirmed in a dialog, which also shows a refusal.

import { Refusal, path, send, token } from "./api.js";
import { html } from "./dom.js";

const dialog = document.getElementById("dialog");
const form = dialog.querySelector("form");
const refusal = dialog.querySelector(".refusal");
const field = (label, input) => html("label", {}, label, input);
const tokenField = () =>
  field("Token, from the .token file beside the plant file", html("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "off" }));

dialog.querySelector("[value=back]").action = () => dialog.close();

function ask({ title, verb, fields = [], needsToken = true }, work) {
  const submit = dialog.querySelector(".main");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector(".fields").replaceChildren(...fields, ...(needsToken && !token.get() ? [tokenField()] : []));
  submit.textContent = verb;
  refusal.textContent = "";
  form.onsubmit = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(form));
    submit.disabled = true;
    try {
      if (values.token) {
        await send("GET", path("state"), { key: values.token.trim() });
        token.set(values.token.trim());
      }
      await work(values);
      dialog.close();
    } catch (error) {
      refusal.textContent = error instanceof Refusal ? `▲ Refused: ${error.message}.` : "▲ The daemon did not answer.";
      if (error.status === 401 && !form.elements.token) dialog.querySelector(".fields").append(tokenField());
    }
    submit.disabled = false;
  };
  if (!dialog.open) dialog.showModal();
}

const change = (question, method, url, body) => ask(question, () => send(method, url, { body }));

// Harmless actions take one click. The dialog comes only to ask for the token, or to show a refusal.
async function quickly(question, method, url, body) {
  if (!token.get()) return change(question, method, url, body);
  try {
    await send(method, url, { body });
  } catch {
    change(question, method, url, body);
    form.requestSubmit();
  }
}

export const isAsking = () => dialog.open;
export const unlock = () => ask({ title: "Enter the token", verb: "Unlock" }, () => {});

export const acknowledge = (alarm) =>
  quickly({ title: alarm.message, verb: "Acknowledge" }, "POST", path("alarms", alarm.id, "acknowledge"));

export const setRush = (line, rack) =>
  quickly({ title: `Change the priority of rack ${rack.label}`, verb: rack.rush ? "No rush" : "Rush" },
    "PUT", path("lines", line.name, "racks", rack.id, "rush"), { rush: !rack.rush });

export const setPaused = (line) =>
  quickly({ title: `Loading of ${line.name}`, verb: line.paused ? "Resume loading" : "Pause loading" },
    "PUT", path("lines", line.name, "loading"), { paused: !line.paused });

export const cancel = (line, rack) =>
  change({ title: `Cancel rack ${rack.label}?`, verb: "Cancel this rack" }, "DELETE", path("lines", line.name, "racks", rack.id));

function setService(what, inService, ...parts) {
  const question = inService
    ? { title: `Take ${what} out of service?`, verb: "Take out of service" }
    : { title: `Put ${what} back in service?`, verb: "Put back in service" };
  change(question, "PUT", path(...parts), { in_service: !inService });
}

export const toggleTank = (line, tank) => setService(tank.name, tank.in_service, "lines", line.name, "tanks", tank.name);

export const toggleLane = (junction, lane) =>
  setService(`lane ${lane.lane}`, lane.state !== "closed", "junctions", junction.name, "lanes", lane.lane);

export function addRack(line) {
  const fields = [
    field("Order id", html("input", { name: "order", required: true, pattern: ".*\\S.*", maxlength: 64, autocomplete: "off" })),
    field("Recipe", html("select", { name: "recipe" }, line.recipes.map((name) => html("option", { value: name }, name)))),
    html("label", { class: "check" }, html("input", { name: "rush", type: "checkbox" }), "Rush"),
  ];
  ask({ title: `Add a rack to ${line.name}`, verb: "Add", fields }, async ({ order, recipe, rush }) => {
    const body = { id: order.trim(), recipe, rush: Boolean(rush) };
    const response = await send("POST", path("lines", line.name, "orders"), { body });
    if (response.status !== 201) throw new Refusal(409, `order ${body.id} was added before; give this one its own id`);
  });
}

// A link cannot carry the token, so a report is fetched first and then opened.
function offerReport(title, fields, urlOf) {
  const formats = [["html", "Printable page"], ["csv", "CSV file"]].map(([value, name]) => html("option", { value }, name));
  const all = [...fields, field("As", html("select", { name: "format" }, formats))];
  ask({ title, verb: "Open", fields: all, needsToken: false }, async (values) => {
    const [url, name] = urlOf(values);
    const href = URL.createObjectURL(await (await send("GET", `${url}format=${values.format}`, { timeoutMs: 30000 })).blob());
    html("a", values.format === "csv" ? { href, download: `${name}.csv` } : { href, target: "_blank" }).click();
  });
}

export const showRecord = (rack) =>
  offerReport(`Record of rack ${rack.label}`, [], () => [`${path("racks", rack.id)}?`, "rack"]);

export const findRecord = () =>
  offerReport("A rack's record", [field("Rack number or order id", html("input", { name: "rack", required: true }))],
    ({ rack }) => [`${path("racks", rack.trim())}?`, "rack"]);

export const showShift = () =>
  offerReport("Shift summary",
    [field("The last hours", html("input", { name: "hours", type: "number", value: 8, min: 1, max: 744, required: true }))],
    ({ hours }) => [`${path("shift")}?hours=${encodeURIComponent(hours)}&`, "shift"]);
