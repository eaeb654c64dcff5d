// The map. Leaflet pans and zooms over a grid in metres, and one canvas holds all that moves.
import { $, element } from "./dom.js";
import * as layers from "./layers.js";
import { sketch, tapped } from "./obstacles.js";
import { Pen } from "./pen.js";
import { findShip } from "./ships.js";
import { brief, distance, joined, unit } from "./words.js";

const map = L.map("map", { attributionControl: false, zoomControl: false, doubleClickZoom: false, zoomAnimation: false, zoomSnap: 0.25, minZoom: 3, maxZoom: 21 });
const canvas = $("#map").appendChild(element("canvas"));
map.setView([0, 0], 16).createPane("grid");
const grid = L.layerGroup().addTo(map);
let [state, pen, view, gridM, fitting] = [null, null, "work", 0, false];
let colouring = {};

const carrier = () => (state.target?.speed_kn > 1 ? state.target : null);

function draw() {
  if (!state) return;
  pen = new Pen(map, canvas);
  const { own, target, plan, uploaded, aircraft } = state;
  if (own ?? aircraft.fix) layers.rings(pen, own ?? aircraft.fix);
  layers.obstacles(pen, state.obstacles);
  layers.ships(pen, state.ships, target);
  if (target) layers.target(pen, state);
  if (uploaded) layers.plan(pen, uploaded, true);
  if (plan && plan.number !== uploaded?.number) layers.plan(pen, plan, false);
  layers.track(pen, state.time_s, colouring.channel, colouring.delay_s, carrier());
  if (own) layers.deck(pen, own);
  if (aircraft.fix) layers.aircraft(pen, aircraft.fix);
  layers.sketch(pen, sketch());
  pen.printLabels();
}

function drawLegend() {
  const channel = state.channels.find(({ name }) => name === colouring.channel);
  const title = joined(carrier() && "Relative to the ship", channel && `Excess, ${unit(channel.unit)}`, `grid ${distance(gridM)}`);
  const steps = (channel ? layers.LEVELS : []).map(({ from, stroke }) => {
    const step = element("span", from > 0 ? brief(+(from * channel.threshold).toPrecision(2)) : "clean");
    step.style.borderColor = stroke;
    return step;
  });
  $("#legend").replaceChildren(element("div", title), ...steps);
}

function wantedBounds() {
  const { own, target, plan, aircraft, ships } = state;
  const planned = ((!$("#tab-plan").hidden && plan?.waypoints) || []).map(([lat, lon]) => ({ lat, lon }));
  const work = [own, aircraft.fix, target, ...planned].filter(Boolean);
  const places = view === "ships" || !work.length ? [...work, ...ships.slice(0, work.length ? 12 : undefined)] : work;
  if (!places.length) return null;
  const near = ({ lat, lon }) => L.latLng(lat, lon + 360 * Math.round((places[0].lon - lon) / 360));
  const bounds = L.latLngBounds(places.map(near)).extend(near(places[0]).toBounds(160));
  return target ? bounds.extend(near(target).toBounds(1.7 * target.length_m)) : bounds;
}

// It moves only when something would leave the view or has become small, so that the map holds still to be read.
function follow(always) {
  const bounds = view && wantedBounds();
  if (!bounds) return;
  const roomy = bounds.pad(0.12);
  if (!always && map.getBounds().contains(bounds) && map.getBoundsZoom(roomy) - map.getZoom() < 0.75) return;
  fitting = true;
  map.fitBounds(roomy, { animate: false });
  fitting = false;
}

function setView(name) {
  view = name;
  for (const other of ["work", "ships"]) $(`#view-${other}`).setAttribute("aria-pressed", other === name);
  if (state) follow(true);
}

map.on("move", draw);
map.on("moveend", () => (gridM = drawGrid(map, grid, map.getCenter())));
map.on("dragstart zoomstart", () => fitting || setView(null));
map.on("click", ({ containerPoint, latlng }) => {
  if (sketch()) return tapped({ lat: latlng.lat, lon: latlng.wrap().lng });
  const away = (ship) => containerPoint.distanceTo(pen.at(ship));
  const [nearest] = (state?.ships ?? []).filter((ship) => away(ship) < 30).sort((a, b) => away(a) - away(b));
  if (nearest) findShip(nearest.mmsi);
});
for (const name of ["work", "ships"]) $(`#view-${name}`).addEventListener("click", () => setView(name));
$("#zoom-in").addEventListener("click", () => map.zoomIn(1));
$("#zoom-out").addEventListener("click", () => map.zoomOut(1));
new ResizeObserver(() => map.invalidateSize({ animate: false })).observe($("#map"));
map.fire("moveend");

export function showMap(news) {
  state = news;
  if (state.plume.channel) colouring = state.plume;
  else colouring = colouring.channel ? colouring : { channel: Object.keys(state.samples)[0], delay_s: 0 };
  if (!sketch()) follow(false);
  draw();
  drawLegend();
}
