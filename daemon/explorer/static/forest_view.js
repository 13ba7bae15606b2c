// The forest as trees that grow upward with k: a circle for each chain, at its innermost nucleus.
import { MARGIN, drawAxes, drawCaption, frame, interact, wholeTicks } from "./chart.js";
import { count, counted, element, find, refill, showNote, summary } from "./dom.js";
import { densityColours } from "./theme.js";

const LEAF_PITCH = 14;
const FEWEST_LEAVES = 6;
const PAIR_NAMES = { "1,2": "core", "2,3": "truss", "3,4": "nucleus" };

export function drawForest(
  { forests, forest, selection, unfolded },
  { select, choosePair, unfold },
) {
  const [container, caption, toggle] = ["#forest .chart", "#forest .heading p", "#unfold"].map(
    find,
  );
  refill(
    find("#pairs"),
    ...forests.map(({ pair }) => pairButton(pair, pair === forest.pair, choosePair)),
  );
  toggle.hidden = true;
  caption.textContent = "";
  if (!forest?.total) return showNote(container, whyNoNuclei(forest));

  const chosen = selection?.kind === "nucleus" ? forest.chainOf.get(selection.id) : undefined;
  const room = Math.floor((container.clientWidth - MARGIN.left - MARGIN.right) / LEAF_PITCH);
  const leaves = unfolded ? forest.leaves : strongestThatFit(forest.leaves, room);
  const { chains, slots } = arrange(chosen ? [...leaves, chosen] : leaves);
  caption.textContent = describeShare(forest, leaves);
  toggle.hidden = forest.leaves.length <= room;
  toggle.setAttribute("aria-pressed", unfolded);
  toggle.onclick = () => unfold(!unfolded);

  const scrolled = container.scrollLeft;
  const width = Math.max(container.clientWidth, unfolded ? leaves.length * LEAF_PITCH : 0);
  const plot = frame(container, "Forest of nuclei", { width, top: 20, bottom: 8 });
  const x = d3.scaleLinear([-0.3, slots + 0.3], [plot.left, plot.right]);
  const highest = forest.leaves[0].tip.k;
  const y = d3.scalePow([0.2, highest], [plot.bottom, plot.top]).exponent(highest > 20 ? 0.5 : 1);
  const sizes = [
    1,
    Math.max(
      200,
      d3.max(forest.nuclei, (nucleus) => nucleus.size),
    ),
  ];
  const radius = d3.scalePow(sizes, [2, 13]).exponent(0.25);
  drawAxes(plot, {
    y,
    yTicks: new Set([1, ...(highest > 40 ? [5, 10] : []), ...wholeTicks(y, 6)]),
  });
  drawCaption(plot, "k", plot.left - 7, 9);

  const point = ({ chain, slot }) => [x(slot), y(chain.tip.k)];
  const foot = ({ above, slot }) => (above ? point(above) : [x(slot), plot.bottom]);
  const branch = d3.link(d3.curveBumpY).source(foot).target(point);
  plot.svg
    .append("g")
    .selectAll("path")
    .data(chains)
    .join("path")
    .attr("class", "branch")
    .attr("d", branch);
  const shade = densityColours();
  const circles = plot.svg
    .append("g")
    .selectAll("circle")
    .data(chains)
    .join("circle")
    .attr("class", ({ chain }) => (chain === chosen ? "nucleus chosen" : "nucleus"))
    .attr("transform", (each) => `translate(${point(each)})`)
    .attr("r", ({ chain }) => radius(chain.tip.size))
    .attr("fill", ({ chain }) => shade(chain.tip.density));
  interact(container, circles, describeChain, ({ chain }) =>
    select({ kind: "nucleus", id: chain.tip.id }),
  );
  container.scrollLeft = scrolled;
}

export const whyNoNuclei = (forest) =>
  forest
    ? `There are no (${forest.pair}) nuclei in this snapshot.`
    : "This snapshot has no forests.";

/** Leaves of equal k go or stay together, unless too few would be left. */
function strongestThatFit(leaves, room) {
  const cut = leaves.findIndex((leaf) => leaf.tip.k === leaves[room]?.tip.k);
  return leaves.slice(0, cut >= FEWEST_LEAVES ? cut : room);
}

/** Places for these chains and their ancestors, in preorder. A leaf of k 1 gets a narrow slot. */
function arrange(wanted) {
  const below = new Map([[undefined, []]]);
  function add(chain) {
    if (below.has(chain)) return;
    add(chain.parent);
    below.set(chain, []).get(chain.parent).push(chain);
  }
  wanted.forEach(add);

  const chains = [];
  let slots = 0;
  function place(chain, above) {
    const placed = { chain, above };
    chains.push(placed);
    const children = strongestInTheMiddle(below.get(chain)).map((child) => place(child, placed));
    const width = children.length ? 0 : chain.tip.k > 1 ? 1 : 0.5;
    placed.slot = width ? slots + width / 2 : (children[0].slot + children.at(-1).slot) / 2;
    slots += width;
    return placed;
  }
  below.get(undefined).forEach((root) => place(root));
  return { chains, slots };
}

const strongestInTheMiddle = (chains) => [
  ...chains.filter((_, n) => n % 2).reverse(),
  ...chains.filter((_, n) => n % 2 === 0),
];

function pairButton(pair, pressed, choosePair) {
  const attributes = { "aria-pressed": pressed, "data-key": pair, onclick: () => choosePair(pair) };
  return element("button", attributes, `${PAIR_NAMES[pair] ?? ""} (${pair})`);
}

function describeShare(forest, leaves) {
  const total = counted(forest.total, "nucleus", "nuclei");
  const whole = leaves.length === forest.leaves.length && forest.nuclei.length === forest.total;
  return whole ? total : `${total} · top ${count(leaves.length)} branches`;
}

const describeChain = ({ chain: { tip, length } }) => [
  `Nucleus ${tip.id}`,
  summary(tip),
  length > 1 && `innermost of a chain of ${length}`,
];
