// The page's two halves, the stories and the graph, and which of them is in view.
import { hideTip } from "./chart.js";
import { find } from "./dom.js";
import { GraphViews } from "./graph_views.js";
import { setUpSearch } from "./search.js";
import { StoryViews } from "./story_views.js";
import { watchTheme } from "./theme.js";

export class Explorer {
  overview = null;
  #halves;
  #drawnSize = null;

  /** `onHold` is called when the user starts work that a new snapshot would disturb. */
  constructor(source, onHold = () => {}) {
    const actions = {
      hold: () => onHold(this.overview),
      showInGraph: (selection) => {
        if (selection) this.#halves.graph.choose(selection);
        this.#open("graph");
        if (selection) find("#selection h2").scrollIntoView({ block: "nearest" });
      },
    };
    this.#halves = {
      stories: new StoryViews(source, actions),
      graph: new GraphViews(source, actions),
    };
    for (const tab of find("#views").children) tab.onclick = () => this.#open(tab.value);
    setUpSearch(
      async (text) => (this.overview ? source.search(this.overview.id, text) : []),
      (id) => actions.showInGraph({ kind: "vertex", id }),
    );
    watchTheme(() => this.#draw());
    addEventListener("popstate", () => this.#draw());
    new ResizeObserver(() => pageSize() !== this.#drawnSize && this.#draw()).observe(find("main"));
  }

  show(overview) {
    this.overview = overview;
    for (const half of Object.values(this.#halves)) half.take(overview);
    find("main").hidden = false;
    find("#waiting").hidden = true;
    this.#draw();
  }

  /** It is kept in the address, so that a link, a reload and the Back button all find it. */
  get #inView() {
    return this.overview.stories && location.hash !== "#graph" ? "stories" : "graph";
  }

  #open(name) {
    if (name !== this.#inView) history.pushState(null, "", `#${name}`);
    this.#draw();
  }

  /** Only the half in view, as a hidden chart has no size to be drawn at. */
  #draw() {
    if (!this.overview) return;
    hideTip();
    find("#views").hidden = !this.overview.stories;
    for (const tab of find("#views").children) {
      tab.setAttribute("aria-pressed", tab.value === this.#inView);
      find(`#${tab.value}-view`).hidden = tab.value !== this.#inView;
    }
    this.#drawnSize = pageSize();
    this.#halves[this.#inView].draw();
  }
}

/** A narrow page is as tall as what it holds, so there the height must not cause a drawing. */
const pageSize = () =>
  [find("main").clientWidth, Math.min(find("main").clientHeight, innerHeight)].join();
