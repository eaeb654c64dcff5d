// Sends a command, and shows the station's answer.
import { $, setText } from "./dom.js";

export function answer(selector, text, state = "") {
  const output = $(selector);
  setText(output, text);
  output.className = state;
  if (text) output.scrollIntoView({ block: "nearest" });
}

// Resolves to whether the crew stands by a command that the station doubts.
function insists(reason) {
  const dialog = $("#insist");
  setText($("#insist p"), reason);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "force"), { once: true }));
}

export async function post(name, values) {
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
    return await (await fetch(`/api/${name}`, request)).json();
  } catch {
    return { error: "The station gave no answer. Look at its terminal." };
  }
}

// Resolves to whether the command was carried out.
export async function send(name, values, output) {
  const say = (text, state) => output && answer(output, text, state);
  say("");
  const slow = setTimeout(() => say("Waiting for the answer…", "warn"), 400);
  const { text, error, can_force } = await post(name, values);
  clearTimeout(slow);
  say(error ?? text, error ? "bad" : "");
  return can_force && (await insists(error)) ? send(name, { ...values, force: true }, output) : !error;
}

const TEXTS = ["lat", "lon", "name", "pattern"];

// Calls `act` with the fields that are filled in, and the value of the button that was pressed.
// A decimal comma is taken, unless it could mark thousands. Positions are read by the station.
export function onSubmit(selector, output, act) {
  const form = $(selector);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const values = {};
    for (const field of form.querySelectorAll("[name]")) {
      const text = field.value.trim();
      if (!text || field.closest("label").hidden) continue;
      const grouped = /^[1-9]\d?,\d{3}$/.test(text) && field.name.endsWith("_m");
      const number = Number(text.replace("−", "-").replace(",", "."));
      values[field.name] = TEXTS.includes(field.name) ? text : number;
      if (!TEXTS.includes(field.name) && (grouped || !Number.isFinite(number))) {
        return answer(output, `${field.labels[0].firstChild.data}: write “${text}” as a plain number, like 1200 or 6.5.`, "bad");
      }
    }
    act(values, event.submitter?.value);
  });
}

// Shows under a form's position how the station reads it, before anything is taken.
export function echoPosition(selector) {
  const form = $(selector);
  const [lat, lon, echo] = ["[name=lat]", "[name=lon]", ".echo"].map((part) => form.querySelector(part));
  let asked = 0;
  async function show() {
    const mine = ++asked;
    const reply = lat.value.trim() ? await post("place", { lat: lat.value, ...(lon.value.trim() && { lon: lon.value }) }) : {};
    // A latitude alone is no fault while the longitude is still to come.
    if (mine === asked) setText(echo, reply.text ?? ((lon.value.trim() && reply.error) || ""));
  }
  for (const field of [lat, lon]) field.addEventListener("input", show);
  form.addEventListener("reset", () => setText(echo, ""));
}
