// Numbers as the page prints them.

export const fixed = (value, digits = 0) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace(/^-(?=[0.]+$)/, "").replace("-", "−");

export const reading = (value) => fixed(value, Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 1 ? 1 : 2);

export const brief = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const bearing = (deg) => `${String(Math.round(deg) % 360).padStart(3, "0")}°`;

export const distance = (m) => (m < 1000 ? `${fixed(m)} m` : `${fixed(m / 1000, m < 10000 ? 1 : 0)} km`);

export const duration = (s) => (s < 90 ? `${fixed(s)} s` : s < 5400 ? `${fixed(s / 60)} min` : `${fixed(s / 3600, 1)} h`);

export const clock = (s) => `${Math.floor(s / 60)}:${String(Math.floor(s % 60)).padStart(2, "0")}`;

export const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;

export const unit = (text) => text.replace(/^1\//, "/");

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export const factor = (ef) => `${ef.printed.value} ${ef.printed.power} ${unit(ef.unit)}`.replace("  ", " ");

export const doubted = ({ grade }) => (grade && grade !== "good" ? "warn" : "");

export const interval = (ef) => joined(`95 %: ${ef.printed.interval}`, counted(ef.plumes, "plume"));
