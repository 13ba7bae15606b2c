// The panel for whatever is selected: figures, drawing, groups and members.
import { count, dot, element, fact, find, idText, level, refill } from "./dom.js";
import { showNote, summary } from "./dom.js";
import { offerDownload } from "./download.js";
import { drawSubgraph } from "./drawing.js";
import { layOut } from "./layout.js";
import { describeSelection } from "./selection_facts.js";
import { colour, palette } from "./theme.js";

const MOST_NUCLEI_LISTED = 12;

export class SelectionView {
  #panel = find("#selection");
  #parts = Object.fromEntries(
    ["h2", ".steps", ".facts", ".chart", ".about"].map((part) => [
      part,
      find(`#selection ${part}`),
    ]),
  );
  #request = 0;
  #shown = null;

  constructor(source, { select }, onShown) {
    Object.assign(this, { source, select, onShown });
  }

  async draw(state) {
    const request = ++this.#request;
    const isWanted = () => request === this.#request;
    if (!state.selection)
      return this.#say("Select a nucleus or a stretch of the cohesion plot.");
    const what = JSON.stringify(state.selection);
    const isSame = this.#shown?.what === what;
    this.#panel.setAttribute("aria-busy", true);
    try {
      if (!isSame || this.#shown.snapshot !== state.overview.id) {
        const graph = await this.source.subgraph(state.overview.id, state.selection);
        const layout = await layOut(graph, isSame ? this.#shown.layout.nodes : [], isWanted);
        if (!isWanted()) return;
        this.#shown = { what, snapshot: state.overview.id, graph, layout };
      }
    } catch (error) {
      if (isWanted()) this.#say(error.message, true);
      return;
    }
    this.#show(state, this.#shown);
    if (!isSame) this.#parts[".about"].scrollTop = 0;
  }

  #say(text, failed) {
    for (const part of Object.values(this.#parts)) part.replaceChildren();
    this.#parts.h2.append("Selection");
    showNote(this.#parts[".chart"], text, failed);
    this.#panel.setAttribute("aria-busy", false);
    offerDownload("#selection");
    this.onShown(null, []);
  }

  #show(state, { graph, layout }) {
    const { forest, selection } = state;
    const { title, size, facts, nucleus, vertex } = describeSelection(state, graph);
    const { groups, colourOf } = colourByGroup(graph.vertices, forest, nucleus);
    const pick = (id) => this.select({ kind: "vertex", id });
    const parts = this.#parts;

    const ends = () => d3.zip(graph.u, graph.v).map((rows) => rows.map((n) => graph.vertices[n].id));
    offerDownload("#selection", `edges-${state.overview.id}`, ["u", "v"], ends);
    parts.h2.replaceChildren(title);
    parts[".facts"].replaceChildren(
      ...Object.entries(facts).map(([name, value]) => fact(name, value)),
    );
    refill(parts[".steps"], ...(nucleus ? this.#steps(forest, nucleus) : []));
    if (graph.size) drawSubgraph(parts[".chart"], layout, { colourOf, centre: vertex?.id, pick });
    else showNote(parts[".chart"], "These vertices are not in this report.");

    const around =
      vertex && forest ? forest.strongest(vertex.nuclei).slice(0, MOST_NUCLEI_LISTED) : [];
    const member = (id) =>
      element("button", { "data-key": `vertex ${id}`, onclick: () => pick(id) }, idText(id));
    const listed =
      graph.members.length < size ? `, the ${count(graph.members.length)} of highest core` : "";
    refill(
      parts[".about"],
      graph.vertices.length < size &&
        element(
          "p",
          {},
          `Drawn: a sample of ${count(graph.vertices.length)} of the ${count(size)} vertices.`,
        ),
      chips(
        "Coloured by strongest nucleus",
        "legend",
        groups.map(({ tip, shade }) =>
          this.#nucleusButton(tip, dot(shade), `${tip.id} · ${level(tip)}`),
        ),
      ),
      chips(
        "Its innermost nuclei",
        "around",
        around.map((each) =>
          this.#nucleusButton(each, `${each.id} · ${level(each)} · ${count(each.size)} vertices`),
        ),
      ),
      chips(
        `${vertex ? "With its neighbours" : "Members"}${listed}`,
        "members",
        graph.members.map(member),
      ),
    );
    this.#panel.setAttribute("aria-busy", false);
    this.onShown(selection, vertex ? [vertex] : graph.vertices);
  }

  /** The way along a contracted chain. */
  #steps(forest, nucleus) {
    const targets = { Wider: forest.byId.get(nucleus.parent), Tighter: forest.inward(nucleus) };
    return Object.entries(targets).map(([name, target]) => {
      const button = target
        ? this.#nucleusButton(target, name)
        : element("button", { disabled: "" }, name);
      button.dataset.key = name;
      return button;
    });
  }

  #nucleusButton(nucleus, ...content) {
    const onclick = () => this.select({ kind: "nucleus", id: nucleus.id });
    return element(
      "button",
      { title: summary(nucleus), "data-key": nucleus.id, onclick },
      ...content,
    );
  }
}

/** The largest groups each get a colour, and the rest are grey. */
function colourByGroup(vertices, forest, within) {
  const chainOf = new Map(vertices.map((vertex) => [vertex.id, forest?.groupOf(vertex, within)]));
  const chains = d3.groupSort(
    [...chainOf.values()].filter(Boolean),
    (same) => -same.length,
    (chain) => chain,
  );
  const shades = new Map(d3.zip(chains, palette("groups")));
  const grey = colour("faint");
  return {
    groups: [...shades].map(([{ tip }, shade]) => ({ tip, shade })),
    colourOf: ({ id }) => shades.get(chainOf.get(id)) ?? grey,
  };
}

const chips = (heading, kind, buttons) =>
  buttons.length > 0 &&
  element(
    "div",
    {},
    element("h3", {}, heading),
    element("div", { class: `chips ${kind}` }, ...buttons),
  );
