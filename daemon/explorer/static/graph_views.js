// The half of the page that is about the graph: its state, and the views that follow from it.
import { hideTip } from "./chart.js";
import { CohesionView } from "./cohesion_view.js";
import { drawHistogram, drawProfile, drawScatter } from "./density_views.js";
import { find } from "./dom.js";
import { Forest } from "./forest.js";
import { drawForest } from "./forest_view.js";
import { drawGroups } from "./groups_view.js";
import { numberIn } from "./link.js";
import { SelectionView } from "./selection_view.js";

export class GraphViews {
  overview = null;
  #forests = [];
  #pair = null;
  #chosen = null;
  #unfolded = false;

  #actions = {
    select: (selection) => {
      this.choose(selection);
      this.#drawViews();
      find("#selection h2").scrollIntoView({ block: "nearest" });
    },
    choosePair: (pair) => {
      this.#pair = pair;
      if (this.#chosen?.kind === "nucleus") this.#chosen = null;
      this.#drawViews();
    },
    unfold: (unfolded) => {
      this.#unfolded = unfolded;
      this.#drawViews();
    },
    hold: () => this.hold(),
  };

  constructor(source, { hold, onDrawn }) {
    Object.assign(this, { hold, onDrawn });
    this.cohesion = new CohesionView(source, this.#actions);
    this.panel = new SelectionView(source, this.#actions, (...shown) =>
      this.cohesion.mark(...shown),
    );
  }

  choose(selection) {
    // Only a story is the same thing in the next snapshot, so all else stops the clock.
    if (selection.kind !== "story") this.hold();
    this.#chosen = selection;
  }

  take(overview) {
    const { kind, id } = this.#chosen ?? {};
    const lasts =
      kind === "vertex" ||
      (kind === "story" && overview.stories?.items.some((story) => story.id === id));
    if (!lasts) this.#chosen = null;
    this.overview = overview;
    this.#forests = overview.forests.map((forest) => new Forest(forest));
  }

  get link() {
    const { kind, id, start, end } = this.#chosen ?? {};
    const which = kind === "stretch" ? `${start}-${end}` : id;
    return { pair: this.#pair, ...(kind && { [kind]: which }), all: this.#unfolded ? 1 : null };
  }

  open({ pair, all, vertex, nucleus, story, level, stretch = "" }) {
    const { stories, profile } = this.overview;
    const [start, end] = stretch.split("-").map(numberIn);
    const home = this.#forests.find(({ byId }) => byId.has(numberIn(nucleus)));
    const known = [
      vertex && { kind: "vertex", id: vertex },
      home && { kind: "nucleus", id: numberIn(nucleus) },
      stories?.items.some(({ id }) => id === numberIn(story)) && { kind: "story", id: +story },
      profile?.steps.some((step) => step.level === numberIn(level)) && { kind: "level", id: +level },
      start !== null && end > start && { kind: "stretch", start, end },
    ];
    this.#chosen = known.find(Boolean) ?? null;
    [this.#pair, this.#unfolded] = [home?.pair ?? pair ?? null, Boolean(all)];
  }

  get #state() {
    const [overview, forests] = [this.overview, this.#forests];
    const forest =
      forests.find(({ pair }) => pair === this.#pair) ??
      forests.findLast(({ total }) => total) ??
      forests[0];
    const selection = this.#chosen ?? strongest(forest);
    return { overview, forests, forest, selection, unfolded: this.#unfolded };
  }

  draw() {
    this.cohesion.draw(this.overview);
    this.#drawViews();
  }

  #drawViews() {
    const state = this.#state;
    hideTip();
    for (const draw of [drawGroups, drawForest, drawScatter, drawHistogram, drawProfile])
      draw(state, this.#actions);
    this.panel.draw(state);
    this.onDrawn();
  }
}

/** What is drawn until the user chooses. */
const strongest = (forest) =>
  forest?.total ? { kind: "nucleus", id: forest.leaves[0].tip.id } : null;
