// The controls of a replay.
import { send } from "./commands.js";
import { $, setText } from "./dom.js";
import { clock } from "./words.js";

const [position, speed] = [$("#replay-position"), $("#replay-speed")];
let [playing, dragging] = [false, false];

export function showReplay({ replay }) {
  document.body.classList.toggle("replaying", !!replay);
  $("#replay").hidden = !replay;
  if (!replay) return;
  playing = replay.speed > 0;
  setText($("#replay-name"), `REPLAY ${replay.name}`);
  setText($("#replay-play"), playing ? "Pause" : "Play");
  setText($("#replay-time"), `${clock(replay.position_s)} / ${clock(replay.length_s)}`);
  if (document.activeElement !== speed) speed.value = replay.chosen_speed;
  position.max = replay.length_s;
  if (!dragging) position.value = replay.position_s;
}

$("#replay-play").addEventListener("click", () => send("playback", { speed: playing ? 0 : Number(speed.value) || 1 }));
speed.addEventListener("change", () => send("playback", { speed: Number(speed.value) }));
position.addEventListener("input", () => (dragging = true));
position.addEventListener("change", async () => {
  await send("playback", { position_s: Number(position.value) });
  dragging = false;
});
