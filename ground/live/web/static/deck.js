// The wind and our own position, from NMEA or typed in.
import { onSubmit, send } from "./commands.js";
import { $, setText, show } from "./dom.js";
import { bearing, duration, fixed, joined } from "./words.js";

const origin = ({ typed, age_s }) => (typed && !age_s ? "Typed in" : `${typed ? "Typed in" : "From NMEA,"} ${duration(age_s)} ago`);
const degrees = (value, ends) => `${fixed(Math.abs(value), 5)}° ${ends[+(value < 0)]}`;

export function showDeck({ wind, own }) {
  const blowing = wind ? `Wind ${bearing(wind.from_deg)}, ${fixed(wind.speed_m_s, 1)} m/s` : "No wind data";
  show("#wind", blowing, wind ? joined(origin(wind), wind.caution) : "Connect NMEA, or type it in.", wind && !wind.stale ? "" : "stale");
  setText($("#wind-text"), joined(blowing, wind?.stale && `${duration(wind.age_s)} old`));
  $("#wind-badge").className = wind && !wind.stale ? "" : "stale";
  $("#wind-arrow").hidden = !wind;
  $("#wind-arrow").style.rotate = `${wind?.from_deg ?? 0}deg`;
  if (!own) return show("#own", "No own position", "Connect NMEA, or type it in.", "stale");
  const motion = joined(own.heading_deg === null ? "No heading" : `Heading ${bearing(own.heading_deg)}`, `${fixed(own.speed_kn, 1)} kn`);
  show("#own", `${degrees(own.lat, "NS")}, ${degrees(own.lon, "EW")}`, `${motion}\n${origin(own)}`, own.stale ? "stale" : "");
}

for (const part of ["wind", "own"]) {
  onSubmit(`#${part}-form`, "#deck-answer", (values) => send("type", { [part]: values }, "#deck-answer"));
  $(`#${part}-form`).addEventListener("reset", () => send("type", { [part]: null }, "#deck-answer"));
}
