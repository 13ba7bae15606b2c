// A laid-out subgraph on a canvas, which copes with tens of thousands of edges.
import { hideTip, showTip } from "./chart.js";
import { count, element, tamed } from "./dom.js";
import { colour } from "./theme.js";

const MOST_LABELS = 40;
const LONGEST_LABEL = 20;

/** Key nodes are named first. One axis may be `stretch` times the other, to make room for names. */
export function drawSubgraph(container, { nodes, links }, options) {
  const { colourOf, centre, pick, isKey = () => false, stretch = 1 } = options;
  const [width, height] = [container.clientWidth, container.clientHeight];
  const label = `Drawing of ${count(nodes.length)} vertices and ${count(links.length)} edges`;
  const canvas = element("canvas", { role: "img", "aria-label": label });
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  container.replaceChildren(canvas);

  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(container).fontFamily}`;
  const [ink, card, soft, mark] = ["ink", "card", "soft", "mark"].map(colour);
  const padding = nodes.length <= MOST_LABELS ? [44, 24] : [16, 16];
  const fitted = fit(nodes, width, height, padding, stretch);
  const largest = Math.max(4.5, Math.min(8, 55 / Math.sqrt(nodes.length)));
  const mostNeighbours = Math.max(
    1,
    d3.max(nodes, (node) => node.neighbours.size),
  );
  const radius = (node) => largest * (0.5 + 0.5 * Math.sqrt(node.neighbours.size / mostNeighbours));
  const isCentre = (node) => node.id === centre;
  let [view, hovered] = [d3.zoomIdentity, undefined];
  const place = (node) => view.apply(fitted(node));

  function paintLinks(some, style, alpha) {
    Object.assign(pen, { strokeStyle: style, globalAlpha: alpha, lineWidth: 1 });
    for (const { source, target } of some) {
      pen.beginPath();
      pen.moveTo(...place(source));
      pen.lineTo(...place(target));
      pen.stroke();
    }
  }

  function paintNodes() {
    for (const node of nodes) {
      pen.globalAlpha = !hovered || node === hovered || hovered.neighbours.has(node) ? 1 : 0.25;
      Object.assign(pen, { fillStyle: colourOf(node), strokeStyle: isCentre(node) ? mark : card });
      pen.lineWidth = isCentre(node) ? 3 : 1;
      pen.beginPath();
      pen.arc(...place(node), isCentre(node) ? largest + 2 : radius(node), 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
  }

  /** Best connected first, and never over another label. */
  function paintLabels() {
    Object.assign(pen, {
      globalAlpha: 1,
      fillStyle: ink,
      strokeStyle: card,
      lineWidth: 3,
      lineJoin: "round",
    });
    const inView = nodes.filter((node) =>
      place(node).every((at, axis) => 0 < at && at < [width, height][axis]),
    );
    const named = inView.filter(
      (node) => inView.length <= MOST_LABELS || isCentre(node) || isKey(node),
    );
    const taken = [];
    const ranks = [(each) => -isKey(each), (each) => -each.neighbours.size];
    for (const node of d3.sort(named, ...ranks)) {
      const name = tamed(node.id);
      const text = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      const [[x, y], length] = [place(node), pen.measureText(text).width];
      const left = Math.max(1, Math.min(x - length / 2, width - length - 1));
      const [above, below] = [y - radius(node) - 5, y + radius(node) + 13];
      const isFree = (line) =>
        !taken.some(
          (box) => Math.abs(box.line - line) < 12 && left < box.right && box.left < left + length,
        );
      const line = (y < height / 2 ? [above, below] : [below, above]).find(isFree);
      if (line === undefined) continue;
      taken.push({ line, left: left - 3, right: left + length + 3 });
      pen.strokeText(text, left, line);
      pen.fillText(text, left, line);
    }
  }

  function paint() {
    pen.clearRect(0, 0, width, height);
    paintLinks(links, soft, Math.max(0.015, Math.min(0.35, 5 / links.length ** 0.56)));
    paintLinks(
      links.filter((link) => link.source === hovered || link.target === hovered),
      mark,
      0.6,
    );
    paintNodes();
    paintLabels();
  }

  function nodeAt(event) {
    const [x, y] = d3.pointer(event, canvas);
    const distance = (node) => Math.hypot(place(node)[0] - x, place(node)[1] - y);
    const nearest = d3.least(nodes, distance);
    return distance(nearest) < 12 ? nearest : undefined;
  }

  function hover(node, event) {
    canvas.style.cursor = node ? "pointer" : "grab";
    if (node) showTip(event, [node.id, `degree ${count(node.degree)} · core ${count(node.core)}`]);
    else hideTip();
    if (node === hovered) return;
    hovered = node;
    paint();
  }

  const zoom = d3
    .zoom()
    .scaleExtent([1, 20])
    .translateExtent([
      [0, 0],
      [width, height],
    ])
    .touchable(false) // A finger should scroll the page.
    .on("zoom", ({ transform }) => {
      view = transform;
      paint();
    });
  d3.select(canvas)
    .call(zoom)
    .on("pointermove", (event) => hover(nodeAt(event), event))
    .on("pointerleave", () => hover())
    .on("click", (event) => nodeAt(event) && pick(nodeAt(event).id));
  paint();
}

function fit(nodes, width, height, [sides, ends], stretch) {
  const [[left, right], [top, bottom]] = ["x", "y"].map((axis) =>
    d3.extent(nodes, (node) => node[axis]),
  );
  const room = [(width - 2 * sides) / (right - left), (height - 2 * ends) / (bottom - top)];
  const [across, down] = room.map((most) => Math.min(most, stretch * Math.min(...room), 4));
  return ({ x, y }) => [
    width / 2 + (x - (left + right) / 2) * across,
    height / 2 + (y - (top + bottom) / 2) * down,
  ];
}
