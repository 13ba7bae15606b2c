// The figures in the header: the size of the graph, and the rate and lag of the stream.
import { count, fact, find } from "./dom.js";

const MOST_READINGS = 60;
// A replica learns of events a snapshot at a time, so it needs the longer view.
const READINGS_IN_A_RATE = { daemon: 4, replica: MOST_READINGS };
let readings = [];

export function drawSize({ vertices, edges }, ...more) {
  find("#status").replaceChildren(
    fact("vertices", count(vertices)),
    fact("edges", count(edges)),
    ...more,
  );
}

export function drawStatus(status) {
  const { events, role, rejected, lag } = status;
  // Until there is a state to count, and after a restart, a jump in the total is not a rate.
  if (events < readings.at(-1)?.events || readings.at(-1)?.starting) readings = [];
  const now = performance.now() / 1000;
  const earlier = readings.slice(-READINGS_IN_A_RATE[role])[0];
  const rate = earlier && (events - earlier.events) / (now - earlier.now);
  const starting = role === "daemon" ? !("batch" in status) : status.snapshot === null;
  readings = [...readings.slice(1 - MOST_READINGS), { now, events, rate, starting }];
  drawSize(
    status,
    fact("events", count(events)),
    ...(rejected ? [fact("rejected", count(rejected))] : []),
    fact("events a second", count(rate && Number(rate.toFixed(rate < 10 ? 1 : 0))), sparkline()),
    fact("lag", count(lag)),
  );
}

function sparkline() {
  const rates = readings.map((reading) => reading.rate).filter((rate) => rate !== undefined);
  const x = d3.scaleLinear([0, Math.max(1, rates.length - 1)], [0, 70]);
  const y = d3.scaleLinear([0, d3.max(rates) || 1], [13, 1]);
  const svg = d3.create("svg").attr("aria-hidden", true);
  svg.append("path").attr("d", d3.line((_, n) => x(n), y)(rates));
  return svg.node();
}
