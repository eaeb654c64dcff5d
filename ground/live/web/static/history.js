// The track and the readings, gathered from the updates.

const KEPT_ROWS = 20000;

// Track rows are [time, lat, lon, picked ship's [key, lat, lon]].
// A channel's are [time, reading, excess over its in-plume threshold].
export const past = { track: [], samples: {} };

function extend(rows, more) {
  for (const row of more) rows.push(row);
  if (rows.length > 1.1 * KEPT_ROWS) rows.splice(0, rows.length - KEPT_ROWS);
}

export function remember(state) {
  if (state.reset) Object.assign(past, { track: [], samples: {} });
  extend(past.track, state.track);
  for (const [name, rows] of Object.entries(state.samples)) extend((past.samples[name] ??= []), rows);
}

export function since(rows, time) {
  return rows.slice(rows.findLastIndex((row) => row[0] < time) + 1);
}
