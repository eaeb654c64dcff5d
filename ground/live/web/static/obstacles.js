// Draw cranes and areas on the map, and list every obstacle.
import { answer, onSubmit, send } from "./commands.js";
import { $, element, setText } from "./dom.js";
import { counted, distance, joined } from "./words.js";

const MOST_ROWS = 40;
const SOURCES = { file: "from the file", fence: "in the aircraft's fence" };
const form = $("#obstacle-form");
let [kind, corners, listed] = [null, [], null];

// Returns what is being drawn, if anything is.
export function sketch() {
  if (!kind || $("#tab-obstacles").hidden) return null;
  return { corners, radiusM: (kind === "circle" && Number(form.elements.radius_m.value.replace(",", "."))) || 0 };
}

export function tapped(place) {
  corners = kind === "circle" ? [place] : [...corners, place];
  showSketch();
}

function showSketch() {
  const circle = kind === "circle";
  form.hidden = !kind;
  $("#radius").hidden = $("#corner").parentNode.hidden = !circle;
  $("#undo-corner").hidden = circle;
  form.elements.radius_m.required = circle;
  form.elements.name.placeholder = circle ? "crane" : "area";
  const hint = circle ? "Tap its foot on the map. The radius must take in its jib." : `Tap its corners on the map: ${corners.length} so far.`;
  setText($("#draw-hint"), hint);
  for (const other of ["circle", "outline"]) $(`#draw-${other}`).setAttribute("aria-pressed", other === kind);
}

function begin(next) {
  [kind, corners] = [next, []];
  form.reset();
  showSketch();
}

function row({ number, name, source, height_m, radius_m }) {
  const top = height_m === null ? "no top" : `${distance(height_m)} high`;
  const item = element("li");
  item.append(element("span", `${name}\n${joined(top, radius_m && `radius ${distance(radius_m)}`, SOURCES[source])}`));
  if (number === null) return item;
  const button = item.appendChild(element("button", "Remove", "live"));
  button.addEventListener("click", () => confirm(`Remove ${name}?`) && send("remove-obstacle", { obstacle: number }, "#obstacle-answer"));
  return item;
}

export function showObstacles({ obstacles }) {
  if (obstacles === listed) return;
  listed = obstacles;
  $("#obstacles").replaceChildren(...obstacles.slice(0, MOST_ROWS).map(row));
  setText($("#obstacle-count"), obstacles.length ? `${counted(obstacles.length, "obstacle")} in all.` : "No obstacles. AIS ships are kept clear of anyway.");
  $("#save-obstacles").hidden = obstacles.every(({ source }) => source === "fence");
}

for (const name of ["circle", "outline"]) $(`#draw-${name}`).addEventListener("click", () => begin(kind === name ? null : name));
$("#undo-corner").addEventListener("click", () => {
  corners.pop();
  showSketch();
});
onSubmit("#obstacle-form", "#obstacle-answer", async (values) => {
  const typed = $("#corner").value.trim();
  const given = typed ? [{ lat: typed }] : corners;
  if (given.length < (kind === "circle" ? 1 : 3)) return answer("#obstacle-answer", kind === "circle" ? "Tap the map first." : "Tap at least three corners.", "bad");
  if (await send("obstacle", { name: form.elements.name.placeholder, ...values, corners: given }, "#obstacle-answer")) begin(null);
});
