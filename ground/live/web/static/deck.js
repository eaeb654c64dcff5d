// The wind and our own position, from NMEA or typed in.
import { echoPosition, onSubmit, send } from "./commands.js";
import { $, setText, show } from "./dom.js";
import { bearing, duration, fixed, joined } from "./words.js";

const origin = ({ typed, age_s }) => (typed && !age_s ? "Typed in" : `${typed ? "Typed in" : "From NMEA,"} ${duration(age_s)} ago`);

export function showDeck({ wind, own, deck_height_m, pilot }) {
  const stated = deck_height_m !== null;
  const onBoard = pilot ? `On board: ${fixed(pilot.deck_height_m, 1)} m` : "";
  show("#height", stated ? `Deck ${fixed(deck_height_m, 1)} m above the sea` : "Deck height not stated", onBoard, stated ? "" : "stale");
  const blowing = wind ? `Wind ${bearing(wind.from_deg)}, ${fixed(wind.speed_m_s, 1)} m/s` : "No wind data";
  show("#wind", blowing, wind ? joined(origin(wind), wind.caution) : "Connect NMEA, or type it in.", wind && !wind.stale ? "" : "stale");
  setText($("#wind-text"), joined(blowing, wind?.stale && `${duration(wind.age_s)} old`));
  $("#wind-badge").className = wind && !wind.stale ? "" : "stale";
  $("#wind-arrow").hidden = !wind;
  $("#wind-arrow").style.rotate = `${wind?.from_deg ?? 0}deg`;
  if (!own) return show("#own", "No own position", "Connect NMEA, or type it in.", "stale");
  const motion = joined(own.heading_deg === null ? "No heading" : `Heading ${bearing(own.heading_deg)}`, `${fixed(own.speed_kn, 1)} kn`);
  show("#own", own.text, `${motion}\n${origin(own)}`, own.stale ? "stale" : "");
}

for (const [form, part] of [["wind", "wind"], ["own", "own"], ["height", "deck_height_m"]]) {
  onSubmit(`#${form}-form`, "#deck-answer", (values) => send("type", { [part]: values[part] ?? values }, "#deck-answer"));
  $(`#${form}-form`).addEventListener("reset", () => send("type", { [part]: null }, "#deck-answer"));
}
echoPosition("#own-form");
