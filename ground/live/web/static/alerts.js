// What needs the crew now, laid over the map, the worst first.
import { list } from "./dom.js";
import { duration } from "./words.js";

const MOST = 3;
const RECENT_S = 10;

function* alerts(state) {
  if (state.offline) return yield ["bad", "This page has lost the station. All that it shows is old."];
  if (state.upload?.state === "unsafe") yield ["bad", "UNSAFE TO FLY the mission: its upload broke off."];
  if (state.record?.problem) yield ["bad", `Record: ${state.record.problem}`];
  const link = state.ports.find(({ role }) => role === "Link");
  if (state.link.state !== "ok" && link?.problem) yield ["warn", `Link: ${link.problem}`];
  const faults = state.faults.map(({ name, problem }) => `${name}: ${problem}`);
  for (const fault of faults) yield ["bad", fault];
  const said = state.texts.findLast(({ warning, age_s, text }) => warning && age_s < RECENT_S && !faults.includes(text));
  if (said) yield ["warn", said.text];
  if (state.target_problem) yield ["warn", state.target_problem];
  if (state.target?.stale) yield ["warn", `The ship's position is ${duration(state.target.age_s)} old.`];
  if (state.link.state !== "ok") return;
  for (const { label, stale, age_s, threshold } of state.channels) {
    if (stale && threshold !== null && !faults.length) yield ["warn", `${label}: no reading for ${duration(age_s)}`];
  }
}

export function showAlerts(state) {
  const all = [...alerts(state)];
  list("#alerts", all.length > MOST ? [...all.slice(0, MOST - 1), ["warn", `${all.length - MOST + 1} more: see Health`]] : all);
}
