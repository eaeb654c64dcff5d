// Sends a command, and shows the station's answer.
import { $, setText } from "./dom.js";

export function answer(selector, text, state = "") {
  const output = $(selector);
  setText(output, text);
  output.className = state;
  if (text) output.scrollIntoView({ block: "nearest" });
}

// Resolves to whether the command was carried out.
export async function send(name, values, output) {
  const say = (text, state) => output && answer(output, text, state);
  say("");
  const slow = setTimeout(() => say("Waiting for the answer…", "warn"), 400);
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
    const response = await fetch(`/api/${name}`, request);
    const reply = await response.json();
    say(response.ok ? reply.text : reply.error, response.ok ? "" : "bad");
    return response.ok;
  } catch {
    say("The station gave no answer. Look at its terminal.", "bad");
    return false;
  } finally {
    clearTimeout(slow);
  }
}

// Calls `act` with the fields that are filled in. A decimal comma is taken, unless it could mark thousands.
export function onSubmit(selector, output, act) {
  const form = $(selector);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const values = {};
    for (const field of form.querySelectorAll("[name]")) {
      const text = field.value.trim();
      if (!text) continue;
      const grouped = /^[1-9]\d?,\d{3}$/.test(text) && field.name.endsWith("_m");
      values[field.name] = field.tagName === "SELECT" ? text : Number(text.replace("−", "-").replace(",", "."));
      if (grouped || Number.isNaN(values[field.name])) {
        return answer(output, `${field.labels[0].firstChild.data}: write “${text}” as a plain number, like 1200 or −11.45.`, "bad");
      }
    }
    act(values);
  });
}
