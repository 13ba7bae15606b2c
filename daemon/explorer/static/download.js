// Saves what a panel shows as CSV. Text stays text in a spreadsheet, as in `nucleid export`.
import { element, find } from "./dom.js";

const PLAIN_INTEGER = /^(0|[1-9]\d{0,14})$/;
// A formula, or what might be rewritten as a number, a date or a truth value.
const NEEDS_GUARD =
  /^[\s\p{Z}\p{C}]*[-=+@\uff0d\uff1d\uff0b\uff20]|^[\t\r\n']|^ *[\d.,][\d.,e%:/ +-]*$|^(true|false|[a-z]{3,5}[- ]?\d{1,4}|\d{1,2}[- ][a-z]{3,5})$/iu;

/** The button in a panel's heading saves `rows()`. It is hidden if there are none to offer. */
export function offerDownload(panel, name, columns, rows) {
  const made = find(`${panel} .download`);
  made.hidden = !rows;
  made.onclick = () => {
    const lines = [columns, ...rows()].map((row) => `${row.map(cell).join(",")}\r\n`);
    const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
    element("a", { href, download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
}

function cell(value) {
  if (typeof value !== "string") return `${value ?? ""}`;
  const guard = NEEDS_GUARD.test(value) && !PLAIN_INTEGER.test(value) ? "'" : "";
  return `"${guard}${value.replaceAll('"', '""')}"`;
}
