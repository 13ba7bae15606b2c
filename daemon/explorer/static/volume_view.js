// A story's volume over time: a small line for the list, and bars for the story being read.
import { drawAxes, drawCaption, frame, interact, wholeTicks } from "./chart.js";
import { counted, dated, dayAndMinute, find } from "./dom.js";
import { directionOf, unitOf } from "./story_words.js";

const [WIDTH, HEIGHT] = [72, 30];
const SHORT_SPAN_MS = 20 * 60_000;

export function trendLine(story) {
  const [{ volume }, direction] = [story, directionOf(story)];
  if (!direction) return null;
  const x = d3.scaleLinear([0, volume.length - 1], [1, WIDTH - 1]);
  const y = d3.scaleLinear([0, d3.max(volume)], [HEIGHT - 1, 2]);
  const area = d3.area((_, step) => x(step), y(0), y).curve(d3.curveMonotoneX);
  const svg = d3.create("svg").attr("class", `trend-line ${direction}`).attr("aria-hidden", true);
  svg.attr("viewBox", [0, 0, WIDTH, HEIGHT]);
  svg.append("path").attr("d", area(volume));
  svg.append("path").attr("d", area.lineY1()(volume));
  return svg.node();
}

/** A stream with no times has its steps in the order of arrival. */
export function drawVolume(story, { volume_from, volume_to }) {
  const [{ volume }, unit, container] = [story, unitOf(story), find("#volume .chart")];
  const ends = volume_from && [new Date(volume_from), new Date(volume_to)];
  const isTimed = ends && ends[0] < ends[1];
  const spell = isTimed && ends[1] - ends[0] < SHORT_SPAN_MS ? dated : dayAndMinute;
  const startOf = (step) => spell(+ends[0] + ((ends[1] - ends[0]) * step) / volume.length);
  find("#volume h3").textContent = `${unit[0].toUpperCase()}${unit.slice(1)}s over time`;
  find("#volume .heading p").textContent = isTimed ? "UTC" : "in order of arrival";

  const plot = frame(container, `${unit}s over time`, { top: 6, right: 2 });
  const x = d3.scaleBand(d3.range(volume.length), [plot.left, plot.right]).padding(0.12);
  const y = d3.scaleLinear([0, d3.max(volume)], [plot.bottom, plot.top]).nice(2);
  drawAxes(plot, { y, yTicks: wholeTicks(y, 2) });
  const [first, last] = isTimed ? [0, volume.length].map(startOf) : ["oldest", "newest"];
  drawCaption(plot, first, plot.left, plot.bottom + 15, "start");
  drawCaption(plot, last, plot.right, plot.bottom + 15);
  const bars = plot.svg
    .selectAll(".step")
    .data(d3.range(volume.length))
    .join("rect")
    .attr("class", "step")
    .attr("rx", 2)
    .attr("x", x)
    .attr("width", x.bandwidth())
    .attr("y", (step) => y(volume[step]))
    .attr("height", (step) => y(0) - y(volume[step]));
  interact(container, bars, (step) => [
    counted(volume[step], unit),
    isTimed && `${startOf(step)} to ${startOf(step + 1)}`,
  ]);
}
