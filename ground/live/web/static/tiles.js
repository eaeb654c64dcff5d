// The five things that must be read at a glance.
import { $, setText, show } from "./dom.js";
import { distance, doubted, duration, factor, fixed, interval, joined, reading, unit } from "./words.js";

function showAir({ plume, channels }) {
  if (plume.state === "unknown") return show("#plume", "NO DATA", "No fresh readings", "stale");
  const channel = channels.find(({ name }) => name === plume.channel);
  const excess = `${plume.excess < 0 ? "" : "+"}${reading(plume.excess)} ${unit(channel.unit)}`;
  if (plume.state === "in") show("#plume", "IN PLUME", excess, "in");
  else show("#plume", "Clean air", excess);
}

function showFactor({ ef, link }) {
  const [first] = ef.species;
  const doubt = ef.warnings.length && (first || Object.keys(ef.quality).length) ? "⚠" : "";
  setText($("#ef h2"), joined(first ? `Emission factor, ${first.label}` : "Emission factor", first?.grade, doubt));
  if (first) show("#ef", factor(first), interval(first), link.state === "ok" ? doubted(first) : "stale");
  else show("#ef", ef.waiting, "", "waiting");
}

function showBattery({ battery: { percent, volts, reserve_percent, stale } }) {
  const voltage = volts === null ? "" : `${fixed(volts, 1)} V`;
  if (percent === null) return show("#battery", voltage || "–", "Unknown", stale ? "stale" : "warn");
  const [word, state] = percent <= reserve_percent ? ["LAND", "bad"] : percent <= reserve_percent + 10 ? ["Low", "warn"] : ["", ""];
  show("#battery", `${percent} %`, joined(stale ? "Old" : word, voltage), stale ? "stale" : state);
}

function showLink({ link, offline }) {
  if (offline) show("#link", "?", "No station");
  else if (link.state === "ok") show("#link", "OK", `${fixed(link.age_s, 1)} s ago`, "good");
  else if (link.state === "lost") show("#link", "LOST", `for ${duration(link.age_s)}`, "bad");
  else show("#link", "NONE", "Not heard yet", "warn");
}

function showAircraft({ aircraft: { mode, armed, fix }, link }) {
  setText($("#aircraft h2"), mode ? `Aircraft, ${armed ? "armed" : "disarmed"}` : "Aircraft");
  const out = fix && fix.from_deck_m !== null && `${distance(fix.from_deck_m)} out`;
  const place = fix?.has_gps ? joined(`${fixed(fix.height_above_takeoff_m)} m up`, out) : "No position";
  show("#aircraft", mode ?? "–", place, link.state !== "ok" || fix?.stale ? "stale" : "");
}

export function showTiles(state) {
  for (const tile of [showAir, showFactor, showBattery, showLink, showAircraft]) tile(state);
  $("#banner").hidden = !state.banner;
  setText($("#banner"), state.banner ?? "");
}
