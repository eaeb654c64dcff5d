// Preview a plan, confirm it, and follow its upload.
import { answer, onSubmit, send } from "./commands.js";
import { $, list, setText, show } from "./dom.js";
import { clock, counted, distance, duration, fixed } from "./words.js";

const UPLOAD_STATES = { sending: "warn", done: "good", failed: "bad", unsafe: "bad" };
let [preview, confirming] = [null, null];

const cautions = (texts) => texts.map((text) => ["", text]);

function summary(plan) {
  const heights = [...new Set(plan.heights_m.map((m) => fixed(m)))].join("–");
  return [
    `${plan.ship}: ${plan.pattern}, ${counted(plan.legs, plan.pattern === "hover" ? "visit" : "leg")}`,
    `${distance(plan.distance_m)} from the stack`,
    `${heights} m above the sea`,
    `${duration(plan.duration_s)}, ${fixed(plan.battery_percent)} % of a full battery`,
  ].join("\n");
}

export function showPlan({ plan, uploaded, upload, now_s, battery }) {
  preview = plan;
  const shown = plan ?? uploaded;
  $("#upload").disabled = !plan || upload?.state === "sending";
  $("#plan").hidden = !shown;
  if ($("#upload-state").textContent !== (upload?.text ?? "")) answer("#upload-state", upload?.text ?? "", UPLOAD_STATES[upload?.state]);
  const short = plan && battery.percent !== null && battery.percent - plan.battery_percent < battery.reserve_percent;
  if (short) plan.warnings = [...new Set([`The battery has ${battery.percent} %: this plan may eat into its reserve.`, ...plan.warnings])];
  list("#plan-warnings", cautions([...(upload?.warnings ?? []), ...(shown?.warnings ?? [])]));
  if (!shown) return;
  show("#plan", `Plan ${shown.number}, ${shown.number === uploaded?.number ? "in the aircraft" : "not uploaded"}`, summary(shown));
  const leftS = shown.start_s - now_s;
  const due = leftS >= 0 ? `Start it from its first waypoint in ${clock(leftS)}` : `Its time to start was ${duration(-leftS)} ago`;
  setText($("#countdown"), shown.start_s === null ? "" : due);
}

onSubmit("#plan-form", "#plan-answer", (values) => send("plan", values, "#plan-answer"));
$("#upload").addEventListener("click", () => {
  confirming = preview.number;
  setText($("#confirm p"), summary(preview));
  list("#confirm ul", cautions(preview.warnings));
  $("#confirm").showModal();
});
$("#confirm-upload").addEventListener("click", () => send("upload", { plan: confirming }, "#plan-answer"));
