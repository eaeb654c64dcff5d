// The ships in sight, and the one that is picked.
import { echoPosition, onSubmit, send } from "./commands.js";
import { $, element, setText, show } from "./dom.js";
import { bearing, counted, distance, duration, fixed, joined } from "./words.js";

const MOST_ROWS = 12;
const filter = $("#ship-filter");
let [state, lacking, touchedMs] = [null, null, -Infinity];

const sizeFields = [...document.querySelectorAll("#size-form [name]")];
const edited = new Set();
let sized = null;

const pick = (ship, sizes = {}) => send("pick", { ship, ...sizes }, "#pick-answer");

// The fields follow the station, which another page may have told, and only those edited here are sent.
function showSizes({ pick, target }) {
  const ship = `${pick?.ship} ${pick?.ship === "typed" ? target?.number : ""}`;
  if (ship !== sized) edited.clear();
  sized = ship;
  for (const field of sizeFields) {
    if (!edited.has(field) && field.value !== `${pick?.[field.name] ?? ""}`) field.value = pick?.[field.name] ?? "";
    field.placeholder = target?.[field.name] ? fixed(target[field.name]) : "";
  }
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
    show("#picked", target.name, [sizes, motion, target.text, ...target.cautions].join("\n"), target.stale ? "stale" : "");
  } else {
    show("#picked", target_problem ? "More is needed" : "No ship picked", target_problem ?? "Pick the one to sample.", target_problem ? "warn" : "");
  }
  showSizes(state);
  $("#sizes").hidden = !state.pick;
  $("#move-ship").hidden = state.pick?.ship !== "typed";
  if (target_problem && target_problem !== lacking) $("#sizes").open = true;
  lacking = target_problem;
  $("#pick-own").setAttribute("aria-pressed", state.pick?.ship === "own");
  // Rows must not change places under a finger.
  if (performance.now() - touchedMs > 1000) showRows();
}

$("#ships").addEventListener("pointerdown", () => (touchedMs = performance.now()));
filter.addEventListener("input", () => state && showRows());
$("#pick-own").addEventListener("click", () => pick("own"));
$("#size-form").addEventListener("input", ({ target }) => edited.add(target));
onSubmit("#size-form", "#pick-answer", async (sizes) => {
  const changes = Object.fromEntries([...edited].map(({ name }) => [name, sizes[name] ?? null]));
  if (await pick(state.pick.ship, changes)) edited.clear();
});
onSubmit("#ship-form", "#ship-answer", async ({ length_m, ...ship }, button) => {
  const taken = button === "move" ? send("type", { ship }, "#ship-answer") : send("ship", { ...ship, length_m }, "#ship-answer");
  if (await taken) $("#ship-form").reset();
});
echoPosition("#ship-form");
