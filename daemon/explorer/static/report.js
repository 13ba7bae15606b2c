// The data that a report carries, behind the same calls as `server.js`.
import { count } from "./dom.js";

export function reportSource({ overview, buckets, graph, stories, most }) {
  const nuclei = d3.index(
    overview.forests.flatMap((forest) => forest.nuclei),
    (each) => each.id,
  );

  const belongs = {
    nucleus({ id }) {
      const last = nuclei.get(id).last_descendant;
      return (vertex) => vertex.nuclei.some((each) => id <= each && each <= last);
    },
    story({ id }) {
      const members = new Set(stories[id].members);
      return (vertex) => members.has(vertex.id);
    },
    stretch:
      ({ start, end }) =>
      (vertex) =>
        start <= vertex.position && vertex.position < end,
    level:
      ({ id }) =>
      (vertex) =>
        vertex.level <= id,
    vertex({ id }) {
      const centre = graph.vertices.findIndex((vertex) => vertex.id === id);
      const near = new Set([centre]);
      graph.u.forEach((u, edge) => {
        if (u === centre || graph.v[edge] === centre) near.add(u).add(graph.v[edge]);
      });
      return (_, row) => near.has(row);
    },
  };

  function subgraph(selection) {
    const test = belongs[selection.kind](selection);
    const rows = d3.range(graph.vertices.length).filter((row) => test(graph.vertices[row], row));
    const length = Math.min(rows.length, most.drawn);
    const drawn = d3.range(length).map((n) => rows[Math.floor((n * rows.length) / length)]);
    const centre = rows.find((row) => graph.vertices[row].id === selection.id);
    if (centre !== undefined && !drawn.includes(centre)) drawn[length - 1] = centre;
    const places = new Map(drawn.map((row, place) => [row, place]));
    const edges = d3
      .range(graph.u.length)
      .filter((e) => places.has(graph.u[e]) && places.has(graph.v[e]));
    return {
      size: rows.length,
      members: rows.slice(0, most.listed).map((row) => graph.vertices[row].id),
      vertices: drawn.map((row) => graph.vertices[row]),
      u: edges.map((edge) => places.get(graph.u[edge])),
      v: edges.map((edge) => places.get(graph.v[edge])),
    };
  }

  function search(text) {
    const wanted = text.toLowerCase();
    const matches = graph.vertices.filter(({ id }) => id.toLowerCase().includes(wanted));
    return d3.sort(matches, ({ id }) => id !== text).slice(0, most.matches);
  }

  function plot(start, end, wanted) {
    const inside = buckets.filter((bucket) => start < bucket.end && bucket.start < end);
    const runs = d3.groups(inside, (_, n) => Math.floor((n * wanted) / inside.length));
    return runs.map(([, run]) => ({
      ...d3.greatest(run, (bucket) => bucket.max),
      start: run[0].start,
      end: run.at(-1).end,
      min: d3.min(run, (bucket) => bucket.min),
    }));
  }

  return {
    overview: async () => overview,
    search: async (_, text) => search(text),
    subgraph: async (_, selection) => subgraph(selection),
    record: async (_, id) => stories[id],
    posts: async (_, id) => ({ ...stories[id].posts, isAllThereIs: true }),
    postOrders: ["typical"],
    plot: async (_, start, end, wanted) => plot(start, end, wanted),
  };
}

export function describeBounds({ overview, graph }) {
  if (graph.vertices.length === overview.vertices) {
    return "This report holds every vertex and edge of the graph.";
  }
  return (
    `This report holds the ${count(graph.vertices.length)} vertices of highest core and the ` +
    `${count(graph.u.length)} edges between them. The charts describe the whole graph; ` +
    "search, members and drawings cover that part. For the rest, use nucleid serve."
  );
}
