// Beeps in the plume, higher for more. Two low notes when the link is lost or the battery is at its reserve.
import { $, setText } from "./dom.js";
import { past } from "./history.js";

const button = $("#sound");
let audio = null;
let dueS = 0;

function beep(hertz, seconds, afterS = 0) {
  const tone = new OscillatorNode(audio, { frequency: hertz, type: "square" });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start(audio.currentTime + afterS);
  tone.stop(audio.currentTime + afterS + seconds);
}

// A browser makes no sound until the page has been touched.
button.addEventListener("click", () => {
  audio?.close();
  audio = audio ? null : new AudioContext();
  dueS = 0;
  button.setAttribute("aria-pressed", !!audio);
  setText(button, audio ? "Sound on" : "Sound off");
  if (audio) beep(660, 0.1);
});

export function sound({ plume, link, battery, aircraft, offline, replay }) {
  if (!audio || audio.currentTime < dueS || replay?.speed === 0) return;
  const spent = aircraft.armed && battery.percent !== null && battery.percent <= battery.reserve_percent;
  if (offline || link.state === "lost" || spent) {
    beep(330, 0.25);
    beep(220, 0.35, 0.3);
    dueS = audio.currentTime + 4;
  } else if (plume.state === "in") {
    const strength = Math.max(past.samples[plume.channel].at(-1)[2], 1);
    beep(Math.min(600 * strength ** 0.25, 2400), 0.1);
    dueS = audio.currentTime + 0.4;
  }
}
