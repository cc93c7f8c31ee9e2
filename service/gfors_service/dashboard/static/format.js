// Numbers and times as people read them. A missing value is a dash.

const MISSING = "—";
const orDash =
  (format) =>
  (value, ...rest) =>
    value === null || value === undefined ? MISSING : format(value, ...rest);
const digits = (value, options) => value.toLocaleString("en-US", options);

/** Whole numbers in full, others to `significant` digits. */
export const number = orDash((value, significant = 9) => {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size >= 1e16 || size < 1e-4) return Number(value.toPrecision(significant)).toExponential();
  return digits(value, Number.isInteger(value) ? {} : { maximumSignificantDigits: significant });
});

export const compact = orDash((value) => digits(value, { notation: "compact", maximumSignificantDigits: 3 }));

export const percent = orDash((share) =>
  share > 0 && share < 1e-4
    ? "<0.01%"
    : digits(share, { style: "percent", maximumFractionDigits: share < 0.1 ? 2 : 1 }),
);

export const scientific = orDash((value) => (value === 0 ? "0" : value.toExponential(1)));

export const duration = orDash((seconds) => spell(seconds).replaceAll(" ", "\u00a0"));

function spell(seconds) {
  if (seconds === 0) return "0 s";
  if (seconds < 0.9995) return `${digits(seconds * 1000, { maximumFractionDigits: seconds < 0.01 ? 2 : 0 })} ms`;
  if (seconds < 120) return `${digits(seconds, { maximumSignificantDigits: 3 })} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return twoUnits(whole, "min", "s");
  return twoUnits(Math.round(whole / 60), "h", "min");
}

function twoUnits(count, large, small) {
  return `${Math.floor(count / 60)} ${large}${count % 60 ? ` ${count % 60} ${small}` : ""}`;
}

export const bytes = orDash((count) => {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(count, 1)) / 10));
  return `${digits(count / 1024 ** power, { maximumFractionDigits: 1 })} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
});

export const date = orDash((iso) =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" }),
);

export const ago = orDash((iso) => {
  const minutes = Math.floor((Date.now() - new Date(iso)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
});

export const count = (amount, noun, write = number) => `${write(amount)} ${noun}${amount === 1 ? "" : "s"}`;
