// Go or no-go, the worst first. Its tab shows the verdict.
import { $, list, setText, show } from "./dom.js";
import { counted, joined } from "./words.js";

// Each verdict's mark, and the state that colours it.
const VERDICTS = { "no-go": ["✗", "bad"], warning: ["!", "warn"], unknown: ["?", "unknown"], go: ["✓", ""] };

export function showChecks({ checks }) {
  const having = (wanted) => checks.filter(({ verdict }) => verdict === wanted);
  const [faults, warnings, unknown] = ["no-go", "warning", "unknown"].map((verdict) => having(verdict).length);
  const worst = Object.keys(VERDICTS).find((verdict) => having(verdict).length);
  const [mark, state] = VERDICTS[worst];
  const headline = { "no-go": "NO-GO", warning: unknown ? "Not all is checked" : "Go, with warnings", unknown: "Not all is checked", go: "GO" }[worst];
  const counts = joined(faults && `${faults} no-go`, warnings && counted(warnings, "warning"), unknown && `${unknown} not checked`);
  show("#verdict", headline, counts || "Every check has passed.", state || "good");
  setText($("[aria-controls=tab-checks]"), `Checks ${mark}`);
  $("[aria-controls=tab-checks]").className = state || "good";
  const rows = ([verdict, [mark, state]]) => having(verdict).map(({ group, name, text }) => [state, `${mark} ${group}: ${name}`, text]);
  list("#checks", Object.entries(VERDICTS).flatMap(rows));
}
