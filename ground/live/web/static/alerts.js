// What needs the crew now, the worst first. Alarms come from the station; alerts are what else is amiss.
import { $, list } from "./dom.js";
import { isSilent, standingAlarms } from "./sound.js";
import { duration } from "./words.js";

const RECENT_S = 10;
const RESTART_S = 120;
const CALM_ALARMS = ["holding", "returning"];

function* alerts(state) {
  if (state.offline) return;
  if (state.upload?.state === "unsafe") yield ["bad", "UNSAFE TO FLY the mission: its upload broke off."];
  if (state.record?.problem) yield ["bad", `Record: ${state.record.problem}`];
  for (const { verdict, text } of state.disagreements) if (verdict === "no-go") yield ["bad", text];
  if (state.restart?.age_s < RESTART_S) yield ["warn", state.restart.text];
  const link = state.ports.find(({ role }) => role === "Link");
  if (state.link.state !== "ok" && link?.problem) yield ["warn", `Link: ${link.problem}`];
  const faults = state.faults.map(({ name, problem }) => `${name}: ${problem}`);
  for (const fault of faults) yield ["bad", fault];
  const said = state.texts.findLast(({ warning, age_s, text }) => warning && age_s < RECENT_S && !faults.includes(text));
  if (said) yield ["warn", said.text];
  if (state.target_problem) yield ["warn", state.target_problem];
  if (state.target?.stale) yield ["warn", `The ship's position is ${duration(state.target.age_s)} old.`];
  for (const { verdict, text } of state.disagreements) if (verdict !== "no-go") yield ["warn", text];
  if (state.link.state !== "ok") return;
  for (const { label, stale, age_s, threshold } of state.channels) {
    if (stale && threshold !== null && !faults.length) yield ["warn", `${label}: no reading for ${duration(age_s)}`];
  }
}

// The map keeps its room: what does not fit is counted, and listed under Health.
function fitted(rows, most) {
  const more = rows.length - most;
  return rows.slice(0, most).map(([state, text], i) => (more > 0 && i === most - 1 ? [state, text, `${more} more: see Health`] : [state, text]));
}

export function showAlerts(state) {
  const alarms = standingAlarms(state).map(({ kind, text }) => [CALM_ALARMS.includes(kind) ? "warn" : "bad", text]);
  const deaf = isSilent() && !state.replay && (state.aircraft.armed || alarms.length > 0);
  const loud = [...alarms, ...(deaf ? [["warn", "The sound is off, so alarms cannot be heard."]] : [])];
  const [all, tall] = [[...alerts(state)], innerHeight >= 750];
  list("#alarms", fitted(loud, tall ? 2 : 1));
  list("#alerts", fitted(all, tall && !loud.length ? 2 : 1));
  list("#all-alerts", [...loud, ...all]);
  $("#alarm-bar").hidden = !loud.length;
  $("#sound-on").hidden = !deaf;
  $("#hush").hidden = isSilent() || !alarms.length;
}
