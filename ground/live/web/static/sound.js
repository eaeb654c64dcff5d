// A sound of its own for each alarm, and on request a beep in the plume, higher for more.
import { $, setText } from "./dom.js";
import { past } from "./history.js";

// Notes in hertz, where 0 is a rest; the seconds that each lasts; and the seconds until it is played again.
const TUNES = {
  "nobody-steering": [[1400, 900, 1400, 900, 1400, 900, 1400, 900], 0.14, 1.3],
  "take-over": [[700, 1050, 1400, 0, 700, 1050, 1400], 0.12, 1.6],
  autopilot: [[1000, 0, 1000, 0, 1000], 0.2, 2.5],
  battery: [[880, 660, 440], 0.3, 3],
  range: [[440, 1320, 0, 440, 1320], 0.16, 3],
  "link-lost": [[330, 220], 0.35, 3],
  holding: [[520, 0, 520], 0.3, 6],
  returning: [[523, 659, 784], 0.22, 12],
  station: [[220, 0, 220, 0, 220], 0.2, 4],
};
const HUSH_S = 20;
const audio = new AudioContext();
const [dueS, hushedS] = [{}, {}];
let [wanted, beeping, freeS, kinds] = [true, false, 0, []];

export const isSilent = () => !wanted || audio.state !== "running";

export function standingAlarms({ alarms, offline, shutOut }) {
  if (shutOut) return [{ kind: "station", text: "The station has a new token. Open the address that it printed. All that this page shows is old." }];
  return offline ? [{ kind: "station", text: "This page has lost the station. All that it shows is old." }] : alarms;
}

function play(notes, seconds) {
  notes.forEach((frequency, i) => {
    if (!frequency) return;
    const tone = new OscillatorNode(audio, { frequency, type: "square" });
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(audio.currentTime + i * seconds);
    tone.stop(audio.currentTime + (i + 1) * seconds);
  });
  freeS = audio.currentTime + notes.length * seconds + 0.3;
}

function showButton() {
  $("#sound").setAttribute("aria-pressed", !isSilent());
  setText($("#sound"), isSilent() ? "Sound off" : "Sound on");
}

export function turnSoundOn() {
  if (isSilent()) audio.resume().then(() => play([660], 0.1));
  wanted = true;
  showButton();
}

export function sound(state) {
  const [earlier, nowS] = [kinds, audio.currentTime];
  kinds = standingAlarms(state).map(({ kind }) => kind);
  for (const kind of kinds) if (!earlier.includes(kind)) dueS[kind] = hushedS[kind] = 0;
  if (isSilent() || nowS < freeS || state.replay?.speed === 0) return;
  // Each new alarm is heard once, and after that only the most urgent.
  const heard = kinds.filter((kind) => nowS >= hushedS[kind]);
  const kind = heard.find((kind) => !dueS[kind]) ?? heard[0];
  if (kind) {
    if (nowS < dueS[kind]) return;
    const [notes, seconds, againS] = TUNES[kind];
    play(notes, seconds);
    dueS[kind] = nowS + againS;
  } else if (beeping && state.plume.state === "in" && !state.offline) {
    const strength = Math.max(past.samples[state.plume.channel].at(-1)[2], 1);
    play([Math.min(600 * strength ** 0.25, 2400)], 0.1);
  }
}

// A browser makes no sound until the page has been touched, so any touch turns it on.
for (const event of ["click", "keydown"]) {
  document.addEventListener(event, ({ target }) => wanted && target !== $("#sound") && turnSoundOn());
}
audio.addEventListener("statechange", showButton);
$("#sound-on").addEventListener("click", turnSoundOn);
$("#sound").addEventListener("click", () => {
  if (isSilent()) return turnSoundOn();
  wanted = false;
  showButton();
});
$("#beeps").addEventListener("click", () => $("#beeps").setAttribute("aria-pressed", (beeping = !beeping)));
$("#hush").addEventListener("click", () => kinds.forEach((kind) => (hushedS[kind] = audio.currentTime + HUSH_S)));
showButton();
