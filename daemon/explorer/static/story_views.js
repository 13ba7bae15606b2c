// The half of the page that is about stories: which are listed, and which one is being read.
import { find } from "./dom.js";
import { offerDownload } from "./download.js";
import { drawRule } from "./evidence_view.js";
import { numberIn } from "./link.js";
import { ENTRIES_AT_ONCE, drawStoryList } from "./story_list.js";
import { StoryPanel } from "./story_panel.js";

const COLUMNS = ["rank", "id", "title", "posts", "size", "trend", "first_seen", "ended"];
const OF_ACTIONS = ["shared_items", "actions", "delay"];

export class StoryViews {
  #overview = null;
  #byId = new Map();
  #chosen = null;
  #shelf = "items";
  #room = ENTRIES_AT_ONCE;
  #panel;
  #onDrawn;

  #actions = {
    /** On a phone the story takes the place of the list, unless it is only being stepped over. */
    choose: (id, { opens = true } = {}) => {
      this.#chosen = id;
      this.#shelf = this.#byId.get(id).ended ? "ended" : "items";
      find("#stories-view").classList.toggle("reading", opens);
      this.draw();
      if (find("#stories").offsetParent)
        return this.#entryInUse?.scrollIntoView({ block: "nearest" });
      find("#story").scrollIntoView();
      find("#story h2").focus({ preventScroll: true });
    },
    chooseShelf: (shelf) => {
      [this.#shelf, this.#chosen] = [shelf, null];
      this.#relist();
    },
    filter: (text) => {
      find("#filter").value = text;
      this.#relist();
    },
    showMore: () => {
      this.#room += ENTRIES_AT_ONCE;
      this.draw();
    },
  };

  constructor(source, { hold, showInGraph, onDrawn }) {
    this.#onDrawn = onDrawn;
    this.#panel = new StoryPanel(source, { ...this.#actions, hold, showInGraph });
    find("#filter").oninput = () => this.#relist();
    find("#no-story button").onclick = () => showInGraph();
    find("#story .back").onclick = () => {
      find("#stories-view").classList.remove("reading");
      this.#entryInUse?.focus();
    };
  }

  take(overview) {
    const { items = [], ended = [] } = overview.stories ?? {};
    const ranked = items.map((story, place) => ({ ...story, rank: place + 1 }));
    this.#overview = overview;
    this.#byId = new Map([...ended, ...ranked].map((story) => [story.id, story]));
  }

  get link() {
    const shelf = this.#shelf === "ended" ? "ended" : null;
    return { story: this.#chosen, shelf, filter: find("#filter").value };
  }

  open({ story, shelf, filter = "" }) {
    const named = this.#byId.get(numberIn(story));
    this.#chosen = named?.id ?? null;
    this.#shelf = (named ? named.ended : shelf === "ended") ? "ended" : "items";
    find("#filter").value = filter;
    find("#stories-view").classList.toggle("reading", Boolean(named));
  }

  draw() {
    const [overview, byId, shelf] = [this.#overview, this.#byId, this.#shelf];
    const words = folded(find("#filter").value).split(/\s+/).filter(Boolean);
    const shelved = overview.stories[shelf].map(({ id }) => byId.get(id));
    const listed = shelved.filter((story) => matches(story, words));
    const story = byId.get(this.#chosen) ?? listed[0] ?? shelved[0];
    const state = { overview, byId, shelf, listed, story, room: this.#room };

    find("#story").hidden = !story;
    find("#no-story").hidden = Boolean(story);
    find("#no-story p").textContent =
      overview.stories.reason ?? "This snapshot does not record which rule removed the candidates.";
    find("#stories").hidden = !byId.size && !overview.stories.evidence;
    if (!story) find("#stories-view").classList.remove("reading");
    drawStoryList(state, this.#actions);
    drawRule(overview.stories);
    const columns = overview.stories.evidence ? [...COLUMNS, ...OF_ACTIONS] : COLUMNS;
    const rows = () => listed.map((each) => columns.map((name) => each[name]));
    offerDownload("#stories", `stories-${overview.id}`, columns, rows);
    this.#panel.draw(state);
    this.#onDrawn();
  }

  get #entryInUse() {
    return find('#stories .entry[tabindex="0"]');
  }

  #relist() {
    this.#room = ENTRIES_AT_ONCE;
    find("#stories-view").classList.remove("reading");
    this.draw();
    find("#stories .list").scrollTop = 0;
  }
}

/** As terms are: without case or accents. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function matches({ title, terms }, words) {
  const text = words.length ? folded([title, ...terms].join(" ")) : "";
  return words.every((word) => text.includes(word));
}
