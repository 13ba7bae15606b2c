// The state of the page, what a user can do to it, and the views that follow from it.
import { hideTip } from "./chart.js";
import { CohesionView } from "./cohesion_view.js";
import { drawHistogram, drawProfile, drawScatter } from "./density_views.js";
import { find } from "./dom.js";
import { Forest } from "./forest.js";
import { drawForest } from "./forest_view.js";
import { drawGroups } from "./groups_view.js";
import { setUpSearch } from "./search.js";
import { SelectionView } from "./selection_view.js";
import { watchTheme } from "./theme.js";

export class Explorer {
  overview = null;
  #forests = [];
  #pair = null;
  #chosen = null;
  #unfolded = false;
  #drawnSize = null;

  #actions = {
    select: (selection) => {
      // Only a story is the same thing in the next snapshot, so all else stops the clock.
      if (selection.kind !== "story") this.#actions.hold();
      this.#chosen = selection;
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
    hold: () => this.onHold(this.overview),
  };

  /** `onHold` is called when the user starts work that a new snapshot would disturb. */
  constructor(source, onHold = () => {}) {
    this.onHold = onHold;
    this.cohesion = new CohesionView(source, this.#actions);
    this.panel = new SelectionView(source, this.#actions, (...shown) =>
      this.cohesion.mark(...shown),
    );
    setUpSearch(
      async (text) => (this.overview ? source.search(this.overview.id, text) : []),
      (id) => this.#actions.select({ kind: "vertex", id }),
    );
    watchTheme(() => this.#drawAll());
    new ResizeObserver(() => pageSize() !== this.#drawnSize && this.#drawAll()).observe(
      find("main"),
    );
  }

  show(overview) {
    const { kind, id } = this.#chosen ?? {};
    const lasts =
      kind === "vertex" ||
      (kind === "story" && overview.stories?.items.some((story) => story.id === id));
    if (!lasts) this.#chosen = null;
    this.overview = overview;
    this.#forests = overview.forests.map((forest) => new Forest(forest));
    find("main").hidden = false;
    find("#waiting").hidden = true;
    this.#drawAll();
  }

  get #state() {
    const [overview, forests] = [this.overview, this.#forests];
    const forest =
      forests.find(({ pair }) => pair === this.#pair) ??
      forests.findLast(({ total }) => total) ??
      forests[0];
    const selection = this.#chosen ?? strongest(overview, forest);
    return { overview, forests, forest, selection, unfolded: this.#unfolded };
  }

  #drawAll() {
    if (!this.overview) return;
    this.#drawnSize = pageSize();
    this.cohesion.draw(this.overview);
    this.#drawViews();
  }

  #drawViews() {
    const state = this.#state;
    hideTip();
    for (const draw of [drawGroups, drawForest, drawScatter, drawHistogram, drawProfile])
      draw(state, this.#actions);
    this.panel.draw(state);
  }
}

const pageSize = () => `${find("main").clientWidth} ${find("main").clientHeight}`;

/** What is drawn until the user chooses. */
function strongest({ stories }, forest) {
  if (stories?.items.length) return { kind: "story", id: stories.items[0].id };
  return forest?.total ? { kind: "nucleus", id: forest.leaves[0].tip.id } : null;
}
