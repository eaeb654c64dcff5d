// The ships in sight, and the one that is picked.
import { onSubmit, send } from "./commands.js";
import { $, element, setText, show } from "./dom.js";
import { bearing, counted, distance, duration, fixed, joined } from "./words.js";

const MOST_ROWS = 12;
const filter = $("#ship-filter");
let [state, lacking, touchedMs] = [null, null, -Infinity];

// Sizes that were typed stay with their ship, and with no other.
function pick(ship, sizes = {}) {
  if (ship !== state.pick?.ship) $("#size-form").reset();
  return send("pick", { ...(ship === state.pick?.ship && state.pick), ship, ...sizes }, "#pick-answer");
}

function describe(ship) {
  const place = ship.distance_m !== null && `${distance(ship.distance_m)} at ${bearing(ship.bearing_deg)}`;
  const reach = place && (ship.reach_s === null ? "too fast to reach" : `${duration(ship.reach_s)} to reach`);
  const beyond = place && !ship.in_range && "out of range";
  const size = ship.length_m && `${fixed(ship.length_m)} m long`;
  const speed = ship.speed_kn !== null && `${fixed(ship.speed_kn, 1)} kn`;
  return [joined(place, reach), joined(beyond, size, speed, ship.stale && `${duration(ship.age_s)} old`)];
}

function addRow() {
  const button = $("#ships").appendChild(element("li")).appendChild(element("button"));
  button.append(element("b"), element("span"), element("span"));
  button.addEventListener("click", () => state.replay || pick(Number(button.value)));
  return button;
}

function showRows() {
  const wanted = filter.value.trim().toUpperCase();
  const found = state.ships.filter(({ name, mmsi }) => `${name} ${mmsi}`.toUpperCase().includes(wanted));
  const shown = found.slice(0, MOST_ROWS);
  const buttons = [...document.querySelectorAll("#ships button")];
  for (const spare of buttons.slice(shown.length)) spare.parentNode.remove();
  shown.forEach((ship, i) => {
    const button = buttons[i] ?? addRow();
    [ship.name, ...describe(ship)].forEach((text, line) => setText(button.children[line], text));
    Object.assign(button, { value: ship.mmsi, className: ship.stale ? "stale" : "" });
    button.setAttribute("aria-pressed", ship.mmsi === state.pick?.ship);
  });
  const count = `${shown.length} of ${counted(state.ships.length, "ship")} on AIS`;
  setText($("#ship-count"), state.ships.length ? count : "No AIS ships are heard.");
}

export function findShip(mmsi) {
  filter.value = mmsi;
  $("[aria-controls=tab-ship]").click();
  showRows();
}

export function showShips(news) {
  state = news;
  const { target, target_problem } = state;
  if (target) {
    const sizes = `${fixed(target.length_m)} m long · stack ${fixed(target.stack_height_m)} m · mast ${fixed(target.mast_height_m)} m`;
    const motion = `${fixed(target.speed_kn, 1)} kn · position ${duration(target.age_s)} old`;
    show("#picked", target.name, [sizes, motion, ...target.cautions].join("\n"), target.stale ? "stale" : "");
  } else {
    show("#picked", target_problem ? "More is needed" : "No ship picked", target_problem ?? "Pick the one to sample.", target_problem ? "warn" : "");
  }
  $("#sizes").hidden = !state.pick;
  if (target_problem && target_problem !== lacking) $("#sizes").open = true;
  lacking = target_problem;
  $("#pick-own").setAttribute("aria-pressed", state.pick?.ship === "own");
  // Rows must not change places under a finger.
  if (performance.now() - touchedMs > 1000) showRows();
}

$("#ships").addEventListener("pointerdown", () => (touchedMs = performance.now()));
filter.addEventListener("input", () => state && showRows());
$("#pick-own").addEventListener("click", () => pick("own"));
onSubmit("#size-form", "#pick-answer", (sizes) => pick(state.pick.ship, sizes));
onSubmit("#ship-form", "#pick-answer", async ({ length_m = null, ...ship }) => {
  if (await send("type", { ship }, "#pick-answer")) pick("typed", { length_m });
});
