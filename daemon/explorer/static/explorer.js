// The page's two halves, the stories and the graph, and which of them is in view.
import { hideTip } from "./chart.js";
import { find } from "./dom.js";
import { GraphViews } from "./graph_views.js";
import { linkTo, numberIn, readLink } from "./link.js";
import { setUpSearch } from "./search.js";
import { StoryViews } from "./story_views.js";
import { watchTheme } from "./theme.js";

export class Explorer {
  overview = null;
  #halves;
  #drawnSize = null;
  #clock;
  /** The link that was followed, until its snapshot is here. */
  #unopened = null;

  /** `clock.hold` is called when the user starts work that a new snapshot would disturb. */
  constructor(source, clock = { hold() {}, go() {}, isHeld: () => false }) {
    this.#clock = clock;
    const actions = {
      hold: () => {
        clock.hold(this.overview);
        this.writeLink();
      },
      onDrawn: () => this.writeLink(),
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
    addEventListener("popstate", () => this.followLink());
    new ResizeObserver(() => pageSize() !== this.#drawnSize && this.#draw()).observe(find("main"));
  }

  followLink() {
    this.#unopened = readLink();
    const snapshot = numberIn(this.#unopened.snapshot);
    this.#clock.go(snapshot);
    if (this.overview && (snapshot ?? this.overview.id) === this.overview.id) this.show(this.overview);
  }

  show(overview) {
    const [link, isNew] = [this.#unopened, overview !== this.overview];
    [this.overview, this.#unopened] = [overview, null];
    if (isNew) for (const half of Object.values(this.#halves)) half.take(overview);
    if (link) this.#halves[this.#inView].open(link);
    find("main").hidden = false;
    find("#waiting").hidden = true;
    this.#draw();
  }

  get #inView() {
    return this.overview.stories && readLink().view !== "graph" ? "stories" : "graph";
  }

  writeLink() {
    if (!this.overview || this.#unopened) return;
    const link = { view: this.#inView, ...this.#halves[this.#inView].link };
    const lasting = linkTo({ ...link, snapshot: this.overview.id });
    const address = this.#clock.isHeld() ? lasting : linkTo(link);
    find("#permalink").href = lasting;
    if (address !== (location.hash || linkTo({ view: link.view })))
      history.replaceState(null, "", address);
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
