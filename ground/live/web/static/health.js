// Instruments, every emission factor, the station's ports, and what the aircraft has said.
import { send } from "./commands.js";
import { $, list } from "./dom.js";
import { counted, doubted, duration, factor, joined, reading, unit } from "./words.js";

const or = (rows, text) => (rows.length ? rows : [["", text, ""]]);

const reasonRows = (quality) => (quality?.reasons ?? []).map((reason) => ["reason", reason]);

function factorRows(one, quality) {
  const weighted = one.fuel_weighted;
  return [
    [doubted(one), `${joined(one.label, one.grade)}\n95 %: ${one.printed.interval}`, `${factor(one)}\n${counted(one.plumes, "plume")}`],
    ...reasonRows(quality),
    ...(weighted ? [["", `${one.label}, fuel-weighted\n95 %: ${weighted.printed.interval}`, factor(weighted)]] : []),
  ];
}

function flightRows({ number, start_s, end_s, plumes, species }) {
  const heading = ["", `Flight ${number}`, joined(duration(end_s - start_s), counted(plumes, "plume"))];
  return [heading, ...species.map((one) => [doubted(one), joined(one.label, one.grade), factor(one)])];
}

function showFactors({ species, quality, waiting, warnings, flights, set_aside, more_set_aside }) {
  const lacking = Object.entries(quality).filter(([name]) => !species.some((one) => one.name === name));
  const rows = [
    ...species.flatMap((one) => factorRows(one, quality[one.name])),
    ...lacking.flatMap(([, one]) => [["warn", joined(one.label, one.grade), "no result"], ...reasonRows(one)]),
  ];
  list("#factors", or(rows, waiting));
  const said = Object.values(quality).flatMap(({ label, reasons }) => reasons.map((reason) => `${label}: ${reason}`));
  list("#ef-warnings", warnings.filter((text) => !said.includes(text)).map((text) => ["", text]));
  list("#flights", flights.length > 1 ? flights.flatMap(flightRows) : []);
  const aside = set_aside.map(({ reason, channels, spans, seconds }) => ["", `${reason}: ${channels}`, seconds >= spans ? duration(seconds) : `${spans} ×`]);
  list("#set-aside", more_set_aside ? [...aside, ["", `and ${more_set_aside} more`, ""]] : aside);
}

export function showHealth({ channels, faults, ef, ports, record, texts }) {
  const values = channels.map((channel) =>
    channel.stale
      ? ["stale", channel.label, `none for ${duration(channel.age_s)}`]
      : ["", channel.label, `${reading(channel.value)} ${unit(channel.unit)}`],
  );
  list("#instruments", or([...faults.map(({ name, problem }) => ["bad", name, problem]), ...values], "No readings yet"));
  showFactors(ef);
  const rows = ports.map(({ role, url, problem }) => [problem ? "warn" : "", `${role} ${url}`, problem ?? "open"]);
  if (record) rows.push([record.problem ? "bad" : "", record.name, record.problem ?? "recording"]);
  list("#ports", or(rows, "No port is open"));
  list("#texts", or(texts.map(({ warning, text, age_s }) => [warning ? "warn" : "", text, duration(age_s)]).reverse(), "None"));
}

$("#restart-ef").addEventListener("click", () => {
  if (confirm("Leave the plumes so far out of the running average?")) send("restart-ef", {}, "#ef-answer");
});
