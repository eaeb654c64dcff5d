// What is drawn on the map, from the bottom up.
import { past, since } from "./history.js";
import { towards } from "./pen.js";
import { distance } from "./words.js";

export const TRACK_S = 1200;
// From so many times the in-plume threshold. Darker is more, whatever one's colour vision.
export const LEVELS = [
  { from: -Infinity, stroke: "#6b93b8", width: 3 },
  { from: 1, stroke: "#f5b800", width: 6 },
  { from: 10, stroke: "#f06400", width: 7 },
  { from: 30, stroke: "#c4002f", width: 8 },
  { from: 100, stroke: "#43005e", width: 9 },
];
const STALE = { stroke: "#595959", dash: [4, 4], fill: "#fff" };
const MOST_LABELS = 25;

const turned = (deg, outline) => {
  const [sin, cos] = towards(deg, 1);
  return outline.map(([right, ahead]) => [ahead * sin + right * cos, ahead * cos - right * sin]);
};

export function rings(pen, centre) {
  const leastM = 70 / pen.pixelsPerM;
  const stepM = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(leastM))).find((m) => m >= leastM);
  const [x, y] = pen.at(centre);
  if (!pen.sees([x, y], 1500)) return;
  for (let ring = 1; ring <= 6; ring++) {
    const radius = ring * stepM * pen.pixelsPerM;
    pen.circle([x, y], radius, { stroke: "#767676", width: 1 });
    pen.label([x + radius + 3, y], distance(ring * stepM), "#3d3d3d");
  }
}

const OBSTACLE = { stroke: "#5b1a8c", fill: "#5b1a8c33", width: 2.5 };

function shape(pen, points, radiusM, style) {
  const radius = radiusM * pen.pixelsPerM;
  if (points.length === 1) return pen.circle(points[0], Math.max(radius, 4), style);
  if (radius) pen.lines([points.length > 2 ? [...points, points[0]] : points], { stroke: OBSTACLE.fill, width: 2 * radius });
  pen.lines([points], style);
}

export function obstacles(pen, all) {
  for (const { corners, radius_m, height_m, name, source, keep_in } of all) {
    const points = corners.map(([lat, lon]) => pen.at({ lat, lon }));
    shape(pen, points, radius_m, { ...OBSTACLE, dash: source === "fence" || keep_in ? [8, 6] : [], ...(keep_in && { fill: "#0000" }) });
    const seen = points.find((point) => pen.sees(point));
    if (seen && all.length <= 4 * MOST_LABELS) pen.label(seen, ` ${name}${height_m === null ? "" : `, ${distance(height_m)}`}`, OBSTACLE.stroke);
  }
}

// The obstacle that is being drawn.
export function sketch(pen, drawn) {
  const points = (drawn?.corners ?? []).map((corner) => pen.at(corner));
  if (points.length) shape(pen, points, drawn.radiusM, { ...OBSTACLE, dash: [3, 5] });
  for (const point of points) pen.circle(point, 4, { stroke: OBSTACLE.stroke, fill: "#fff" });
}

export function ships(pen, all, picked) {
  const isPicked = (ship) => ship.mmsi === picked?.mmsi;
  const seen = all.filter((ship) => !isPicked(ship) && pen.sees(pen.at(ship), 400 * pen.pixelsPerM));
  for (const ship of seen) {
    const [lengthM, style] = [ship.length_m ?? 20, ship.stale ? STALE : { fill: "#9fc3e6", width: 1.5 }];
    // Too far out for true scale, a longer ship is still drawn longer.
    const length = Math.max(lengthM * pen.pixelsPerM, 8 + Math.sqrt(lengthM));
    const half = Math.max(((ship.beam_m ?? lengthM / 6) / 2) * pen.pixelsPerM, Math.min(length / 5, 4));
    const outline = [[0, length / 2], [half, length / 4], [half, -length / 2], [-half, -length / 2], [-half, length / 4]];
    if (ship.heading_deg === null) pen.circle(pen.at(ship), length / 2.5, style);
    else pen.lines([pen.around(ship, turned(ship.heading_deg, outline), 1)], style);
  }
  for (const ship of seen.slice(0, MOST_LABELS).reverse()) pen.label(pen.around(ship, [[12, 12]], 1)[0], ship.name);
}

export function target(pen, { target: ship, wind, pilot }) {
  const old = ship.stale || wind?.stale;
  pen.lines([pen.around(ship, ship.plume)], old ? { ...STALE, fill: "#0001" } : { stroke: "#b86200", fill: "#ff8a0026" });
  pen.lines([pen.around(ship, ship.keep_out)], { stroke: "#b80012", dash: [7, 6], fill: "#b8001212" });
  pen.lines([pen.around(ship, ship.hull)], ship.stale ? STALE : { fill: "#4a5560" });
  if (pilot && !pilot.stale && pilot.plume_towards_deg !== null) {
    const axis = [[0, 0], towards(pilot.plume_towards_deg, 1.5 * (pilot.distance_m ?? 200))];
    pen.lines([pen.around(ship, axis)], { stroke: "#00642d", width: 3, dash: [12, 8] });
    pen.label(pen.around(ship, axis)[1], " plume found", "#00642d");
  }
  pen.circle(pen.at(ship), 5, { fill: "#ff8a00" });
  pen.label(pen.around(ship, [ship.hull[1]])[0], `  ${ship.name}`);
}

export function plan(pen, { waypoints }, uploaded) {
  const points = waypoints.map(([lat, lon]) => pen.at({ lat, lon }));
  const legs = points.flatMap((point, i) => (waypoints[i][2] && i ? [[points[i - 1], point]] : []));
  const style = { stroke: "#0040a8", dash: uploaded ? [] : [6, 7] };
  pen.lines([points], { ...style, width: 1.5 });
  pen.lines(legs, { ...style, width: 3 });
  pen.circle(points[0], 6, { stroke: "#0040a8", fill: "#fff", width: 3 });
  pen.label([points[0][0] - 24, points[0][1] + 18], uploaded ? "start" : "preview", "#0040a8");
}

// A place takes the colour of the reading that came `delayS` later, when its air had reached the instrument.
// With a `carrier` ship, the track is drawn as that ship saw it, so that the passes lie across its plume.
export function track(pen, timeS, channel, delayS, carrier) {
  const samples = past.samples[channel] ?? [];
  const pieces = LEVELS.map(() => []);
  let [next, last] = [0, null];
  for (const [time, lat, lon, stack] of since(past.track, timeS - TRACK_S)) {
    if (carrier && stack?.[0] !== carrier.key) continue;
    while (next < samples.length && samples[next][0] < time + delayS) next++;
    const strength = samples[next]?.[0] < time + delayS + 3 ? samples[next][2] : 0;
    const point = pen.at(carrier ? { lat: lat + carrier.lat - stack[1], lon: lon + carrier.lon - stack[2] } : { lat, lon });
    if (last && time - last.time < 5) pieces[LEVELS.findLastIndex(({ from }) => strength >= from)].push([last.point, point]);
    last = { time, point };
  }
  LEVELS.forEach((level, i) => pen.lines(pieces[i], level));
}

export function deck(pen, own) {
  pen.circle(pen.at(own), 8, own.stale ? STALE : { stroke: "#fff", fill: "#00642d" });
  pen.label(pen.around(own, [[12, -16]], 1)[0], "deck", "#00642d");
}

export function aircraft(pen, fix) {
  const outline = turned(fix.heading_deg ?? 0, [[0, 18], [12, -13], [0, -6], [-12, -13]]);
  pen.lines([pen.around(fix, outline, 1)], fix.stale ? STALE : { stroke: "#fff", fill: "#000" });
}
