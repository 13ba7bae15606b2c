// Force-directed places for a subgraph. An edge pulls harder the more neighbours its ends share.

const TICKS = 180;
const SLICE_MS = 25;

/** Resolves to `{nodes, links}`, or to null once `isWanted` says no. `before` seeds the places. */
export async function layOut({ vertices, u, v }, before, isWanted) {
  const known = d3.index(before, (node) => node.id);
  const nodes = vertices.map((vertex) => {
    const { x, y } = known.get(vertex.id) ?? {};
    return { ...vertex, x, y, neighbours: new Set() };
  });
  const links = u.map((end, edge) => ({ source: nodes[end], target: nodes[v[edge]] }));
  for (const { source, target } of links) {
    source.neighbours.add(target);
    target.neighbours.add(source);
  }
  countCommonNeighbours(nodes, links);

  const most = Math.max(1, d3.max(links, (link) => link.common) ?? 0);
  const pull = ({ source, target, common }) =>
    (0.1 + 0.9 * (common / most)) / Math.min(source.neighbours.size, target.neighbours.size);
  const isSettled = nodes.every((node) => known.has(node.id)) && nodes.length === known.size;
  const simulation = d3
    .forceSimulation(nodes)
    .stop()
    .alpha(isSettled ? 0.05 : 1)
    .alphaDecay(1 - 0.001 ** (1 / TICKS))
    .force("link", d3.forceLink(links).strength(pull).distance(30))
    .force("charge", d3.forceManyBody().strength(-60).distanceMax(300))
    .force("collide", d3.forceCollide(7))
    .force("x", d3.forceX().strength(0.06))
    .force("y", d3.forceY().strength(0.06));
  while (simulation.alpha() > simulation.alphaMin()) {
    const until = performance.now() + SLICE_MS;
    while (performance.now() < until && simulation.alpha() > simulation.alphaMin())
      simulation.tick();
    await new Promise((resume) => setTimeout(resume));
    if (!isWanted()) return null;
  }
  return { nodes, links };
}

function countCommonNeighbours(nodes, links) {
  const rows = new Map(
    nodes.map((node) => [node, Uint8Array.from(nodes, (other) => node.neighbours.has(other))]),
  );
  for (const link of links) {
    const [first, second] = [rows.get(link.source), rows.get(link.target)];
    link.common = 0;
    for (let n = 0; n < first.length; n++) link.common += first[n] & second[n];
  }
}
