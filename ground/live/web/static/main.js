// Joins the stream of updates to the parts of the page.
import { showAdaptive } from "./adaptive.js";
import { showAlerts } from "./alerts.js";
import { showCharts } from "./charts.js";
import { showChecks } from "./checks.js";
import { showDeck } from "./deck.js";
import { $ } from "./dom.js";
import { showHealth } from "./health.js";
import { remember } from "./history.js";
import { showMap } from "./map.js";
import { showObstacles } from "./obstacles.js";
import { showPlan } from "./plan.js";
import { showReplay } from "./replay.js";
import { showShips } from "./ships.js";
import { sound } from "./sound.js";
import { showTiles } from "./tiles.js";

const SILENCE_MS = 3000;
const parts = [showTiles, showAlerts, showMap, showCharts, showShips, showPlan, showAdaptive, showDeck, showObstacles, showChecks, showHealth, showReplay];
let state = null;
let stream = null;
let heardMs = 0;
let drawing = false;

function draw() {
  drawing = false;
  document.body.classList.toggle("offline", state.offline);
  for (const part of parts) part(state);
}

function changed() {
  sound(state); // a hidden tab gets no frames, and must still be heard
  if (!drawing) requestAnimationFrame(draw);
  drawing = true;
}

function connect() {
  stream?.close();
  heardMs = performance.now();
  stream = new EventSource("/api/events");
  stream.onmessage = (event) => {
    heardMs = performance.now();
    state = { ships: state?.ships ?? [], obstacles: state?.obstacles ?? [], ...JSON.parse(event.data), offline: false, shutOut: false };
    remember(state);
    changed();
  };
  // A stream does not say why it was refused.
  stream.onerror = async () => {
    const reply = await fetch("/page/live.css", { method: "HEAD" }).catch(() => null);
    if (reply?.status !== 401 || !state) return;
    Object.assign(state, { offline: true, shutOut: true });
    changed();
  };
}

// A dead Wi-Fi link closes nothing, so silence is what tells.
setInterval(() => {
  if (performance.now() - heardMs < SILENCE_MS) return;
  if (state) {
    state.offline = true;
    changed();
  }
  connect();
  heardMs += SILENCE_MS;
}, 500);

for (const tab of document.querySelectorAll("[role=tab]")) {
  tab.addEventListener("click", () => {
    for (const other of tab.parentNode.children) {
      other.setAttribute("aria-selected", other === tab);
      $(`#${other.getAttribute("aria-controls")}`).hidden = other !== tab;
    }
  });
}

window.history.replaceState(null, "", "/"); // the token is in a cookie by now
connect();
