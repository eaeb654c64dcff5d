// Start, stop and watch the adaptive pilot.
import { answer, onSubmit, send } from "./commands.js";
import { $, setText, show } from "./dom.js";
import { turnSoundOn } from "./sound.js";
import { bearing, distance, fixed } from "./words.js";

const PHASES = {
  WAITING: "Waiting for Start",
  READY: "Ready: switch to GUIDED",
  TRANSIT: "On its way",
  CLEAN_AIR: "Sampling clean air",
  SEARCHING: "Searching",
  SAMPLING: "Crossing the plume",
  HOVERING: "Hovering in the plume",
  HOLDING: "Holding",
  RETURNING: "Returning to the deck",
  HANDING_BACK: "Take over now",
  RELEASED: "You have control",
};
let asking = false;
const NEEDS_THE_PILOT = ["READY", "HOLDING", "HANDING_BACK"];

function progress(pilot) {
  return [
    pilot.reason && `Why: ${pilot.reason}`,
    `${pilot.legs_in_plume} of ${pilot.legs} legs met the plume`,
    pilot.plume_towards_deg !== null && `Plume towards ${bearing(pilot.plume_towards_deg)}`,
    pilot.plume_height_m !== null && `${fixed(pilot.plume_height_m)} m above the sea`,
    pilot.distance_m !== null && `${distance(pilot.distance_m)} from the stack`,
    pilot.precision_percent !== null && `Precision on board: ± ${fixed(pilot.precision_percent, 1)} %`,
  ].filter(Boolean).join("\n");
}

export function showAdaptive({ pilot, order, replay }) {
  setText($("#order-state"), (!asking && order?.text) || "");
  $("#order-state").className = order?.failed ? "warn" : "";
  $("#steering").hidden = !(pilot?.steers || pilot?.phase === "READY");
  $("#stop-now").hidden = !!replay;
  if (!pilot) return show("#pilot", "Not heard", "It needs “plumeflight fly” on board.", "stale");
  const phase = `${pilot.stale ? "Last heard: " : ""}${PHASES[pilot.phase]}`;
  const state = pilot.stale ? "stale" : NEEDS_THE_PILOT.includes(pilot.phase) ? "warn" : "";
  show("#pilot", phase, progress(pilot), state);
  setText($("#steering b"), phase);
  $("#steering").className = state;
}

// Once an order is accepted, the station says what comes of it. A refusal stands in its place until the next.
async function order(values) {
  asking = true;
  if (!(await send("sampling", values, "#sampling-answer"))) return;
  answer("#sampling-answer", "");
  asking = false;
}

function stop() {
  $("[aria-controls=tab-adaptive]").click();
  order({ start: false });
}

onSubmit("#sampling-form", "#sampling-answer", (values) => {
  turnSoundOn();
  order({ start: true, ...values });
});
for (const button of ["#stop", "#stop-now"]) $(button).addEventListener("click", stop);
