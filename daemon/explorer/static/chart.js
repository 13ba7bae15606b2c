// What the charts share: a frame, axes, the tooltip and the keyboard.
import { element, find, idText } from "./dom.js";

export const MARGIN = { top: 10, right: 12, bottom: 20, left: 34 };

/** An empty SVG that fills the container, and the bounds of its plotting area. */
export function frame(container, label, { width = container.clientWidth, ...margins } = {}) {
  const [height, margin] = [container.clientHeight, { ...MARGIN, ...margins }];
  container.replaceChildren();
  container.setAttribute("role", "group");
  container.setAttribute("aria-label", label);
  const svg = d3.select(container).append("svg").attr("width", width).attr("height", height);
  const [left, right] = [margin.left, width - margin.right];
  return { svg, left, right, top: margin.top, bottom: height - margin.bottom };
}

const short = (value) => (value >= 1000 ? d3.format("~s")(value) : d3.format("~r")(value));
export const wholeTicks = (scale, about) => scale.ticks(about).filter(Number.isInteger);
export const decades = (scale) =>
  scale.ticks().filter((tick) => Number.isInteger(Math.log10(tick)));

export function drawAxes({ svg, left, right, bottom }, { x, xTicks, y, yTicks }) {
  const place = (axis, ticks, at) =>
    svg
      .append("g")
      .attr("class", "axis")
      .attr("transform", `translate(${at})`)
      .call(axis.tickValues(ticks).tickFormat(short).tickPadding(6))
      .attr("font-family", null)
      .attr("font-size", null);
  if (x) place(d3.axisBottom(x).tickSize(0), xTicks, [0, bottom]);
  place(d3.axisLeft(y).tickSize(left - right), yTicks, [left, 0]);
}

export function drawCaption({ svg }, text, x, y, anchor = "end") {
  svg
    .append("text")
    .attr("class", "caption")
    .attr("x", x)
    .attr("y", y)
    .attr("text-anchor", anchor)
    .text(text);
}

export function showTip({ clientX, clientY }, [name, ...lines]) {
  const tip = find("#tooltip");
  tip.replaceChildren(
    idText(name),
    ...lines.filter(Boolean).map((line) => element("div", {}, line)),
  );
  tip.hidden = false;
  const [width, height] = [tip.offsetWidth, tip.offsetHeight];
  tip.style.left = `${Math.max(4, Math.min(clientX + 14, innerWidth - width - 20))}px`;
  tip.style.top = `${clientY + height + 24 > innerHeight ? clientY - height - 12 : clientY + 16}px`;
}

export function hideTip() {
  find("#tooltip").hidden = true;
}

/** Hover and click for marks. The chart is one tab stop: arrows visit its marks, and Enter picks. */
export function interact(container, marks, describe, pick = () => {}) {
  marks
    .on("pointermove", (event, datum) => showTip(event, describe(datum)))
    .on("pointerleave", hideTip)
    .on("click", (_, datum) => pick(datum));
  const [nodes, data] = [marks.nodes(), marks.data()];
  let at = nodes.findIndex((node) => node.classList.contains("chosen"));
  container.tabIndex = 0;
  container.onpointerleave = hideTip;
  container.onblur = () => {
    marks.classed("visited", false);
    hideTip();
  };
  container.onkeydown = (event) => {
    if (event.key === "Enter" && at >= 0) return pick(data[at]);
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (!step || !nodes[0]?.isConnected) return;
    event.preventDefault();
    at = Math.max(0, Math.min(nodes.length - 1, at + step));
    marks.classed("visited", (_, n) => n === at);
    nodes[at].scrollIntoView({ block: "nearest", inline: "nearest" });
    const { right, top } = nodes[at].getBoundingClientRect();
    showTip({ clientX: right, clientY: top }, describe(data[at]));
  };
}
