// The story being read: its title and figures, its posts, the graph behind it, and its history.
import { button, count, counted, dated, dayAndMinute, element, fact, find } from "./dom.js";
import { idText, level, quoted, refill, showNote } from "./dom.js";
import { offerDownload } from "./download.js";
import { drawSubgraph } from "./drawing.js";
import { drawEvidence } from "./evidence_view.js";
import { layOut } from "./layout.js";
import { drawMembers, drawPosts } from "./posts_view.js";
import { directionOf, duration, trendMark } from "./story_words.js";
import { colour } from "./theme.js";
import { drawVolume } from "./volume_view.js";

const MOST_STRETCH = 2;
const POST_COLUMNS = ["post", "time", "copies", "text"];

export class StoryPanel {
  #article = find("#story");
  #request = 0;
  #shown = null;
  #page = { order: "typical", offset: 0 };
  #tab = "items";

  constructor(source, actions) {
    Object.assign(this, { source, actions });
  }

  /** All its parts change at once, so a title is never over another story's posts. */
  async draw(state) {
    const request = ++this.#request;
    const isWanted = () => request === this.#request;
    if (!state.story || !this.#article.offsetParent) return; // A phone shows the list alone.
    const [{ id }, snapshot, before] = [state.story, state.overview.id, this.#shown];
    const isSame = before?.id === id;
    if (!isSame || before.snapshot !== snapshot) this.#page = { ...this.#page, offset: 0 };
    const what = JSON.stringify([snapshot, id, this.#page]);
    this.#article.setAttribute("aria-busy", true);
    try {
      if (what !== before?.what) {
        const parts = await this.#load(snapshot, state.story, isSame && before.layout, isWanted);
        if (!isWanted()) return;
        this.#shown = { what, id, snapshot, ...parts };
      }
      this.#show(state, this.#shown);
    } catch (error) {
      if (!isWanted()) return;
      this.#fail(state, error);
    }
    if (!isSame) for (const part of this.#article.querySelectorAll(".scroll")) part.scrollTop = 0;
    this.#article.setAttribute("aria-busy", false);
  }

  async #load(snapshot, { id, ended, posts: hasPosts }, lastLayout, isWanted) {
    const [{ order, offset }, { source }] = [this.#page, this];
    const [record, graph, posts] = await Promise.all([
      source.record(snapshot, id),
      !ended && source.subgraph(snapshot, { kind: "story", id }),
      hasPosts && source.posts(snapshot, id, order, offset),
    ]);
    const layout = graph && (await layOut(graph, lastLayout ? lastLayout.nodes : [], isWanted));
    return { record, posts, layout };
  }

  #show(state, { record, posts, layout }) {
    const { story, overview } = state;
    const { showInGraph } = this.actions;
    const pick = (id) => showInGraph({ kind: "vertex", id });
    const hadPosts = record.history.some((moment) => moment.posts);
    this.#arrange({ volume: directionOf(story), web: layout, history: true });
    this.#article.classList.toggle("no-posts", !posts && !record.items);
    drawLead(state, this.actions);
    const [columns, rows] = posts
      ? [POST_COLUMNS, posts.items.map((post) => POST_COLUMNS.map((name) => post[name]))]
      : [["member"], record.members.map((id) => [id])];
    offerDownload("#posts", `story-${story.id}-${overview.id}`, columns, () => rows);
    if (posts) {
      const turn = async (change) => {
        this.actions.hold(); // The next snapshot would have other pages.
        this.#page = { ...this.#page, ...change };
        await this.draw(state);
        find("#posts .scroll").scrollTop = 0;
        find("#posts .heading").scrollIntoView({ block: "nearest" });
      };
      drawPosts(posts, this.#page, this.source.postOrders, turn);
    } else if (record.items) {
      const chooseTab = (tab) => {
        this.actions.hold(); // The next snapshot would close the pair being read.
        this.#tab = tab;
        this.#show(state, this.#shown);
        find("#posts .scroll").scrollTop = 0;
      };
      const name = `story-${story.id}-${overview.id}`;
      drawEvidence(story, record, { tab: this.#tab, name, pick: !story.ended && pick, chooseTab });
    } else {
      drawMembers(hadPosts ? "Its last terms" : "Members", record.members, !story.ended && pick);
    }
    refill(find("#history .scroll"), historyList(record.history, state.byId, this.actions));
    if (directionOf(story)) drawVolume(story, overview.stories);
    if (layout) drawWeb(story, layout, pick, () => showInGraph({ kind: "story", id: story.id }));
  }

  #fail(state, error) {
    this.#arrange({});
    drawLead(state, this.actions);
    drawMembers("", []);
    offerDownload("#posts");
    showNote(find("#posts .scroll"), error.message, true);
  }

  #arrange(present) {
    for (const part of ["volume", "web", "history"]) {
      find(`#${part}`).hidden = !present[part];
      this.#article.classList.toggle(`no-${part}`, !present[part]);
    }
  }
}

function drawLead({ story, byId, overview }, { filter, choose }) {
  const { id, rank, posts, ended, merged_into, shared_items, actions, delay } = story;
  const standing = ended ? "Over" : `No. ${rank} of ${count(overview.stories.total)}`;
  find("#story .kicker").textContent = `${standing} · Story ${id}`;
  find("#story h2").replaceChildren(quoted(story.title));
  const trend = trendMark(story);
  refill(
    find("#story .facts"),
    !ended && (posts ? fact("posts", count(posts)) : fact("members", count(story.size))),
    actions && fact("shared items", count(shared_items)),
    actions && fact("actions", count(actions)),
    actions && delay !== null && fact("typical delay", duration(delay)),
    trend && !posts && !actions && fact("sightings", count(d3.sum(story.volume))),
    trend && fact("trend", trend),
    fact("first seen, UTC", dayAndMinute(story.first_seen)),
    ended && fact("ended, UTC", dayAndMinute(ended)),
    ended && merged_into !== null && fact("merged into", storyLink(merged_into, byId, choose)),
  );
  const chip = (term) => {
    const made = button(term, () => filter(term), idText(term));
    return Object.assign(made, { title: "List the stories that have this" });
  };
  const caption = element("small", {}, ended ? "Known by" : posts ? "Key terms" : "Busiest");
  refill(find("#story .terms"), caption, ...story.terms.map(chip));
}

function drawWeb(story, layout, pick, open) {
  const [container, key] = [find("#web .chart"), new Set(story.terms)];
  const [strong, faint] = ["accent", "faint"].map(colour);
  const drawn = layout.nodes.length;
  find("#web h3").textContent = story.posts ? "Term graph" : "Graph";
  find("#web .heading p").textContent =
    drawn < story.size
      ? `${count(drawn)} of ${count(story.size)} drawn`
      : `${level(story)} · density ${story.density.toFixed(2)}`;
  Object.assign(find("#web .heading button"), { onclick: open, hidden: !drawn });
  const isKey = ({ id }) => key.has(id);
  const colourOf = (node) => (isKey(node) ? strong : faint);
  if (drawn) drawSubgraph(container, layout, { colourOf, isKey, pick, stretch: MOST_STRETCH });
  else if (story.size) showNote(container, "These vertices are not in this report.");
  else showNote(container, "None of its terms are joined in the graph.");
}

function storyLink(id, byId, choose) {
  if (!byId.has(id)) return `story ${id}`;
  const made = button(`story ${id}`, () => choose(id), `story ${id}`);
  return Object.assign(made, { className: "link" });
}

function historyList(history, byId, { choose }) {
  const line = (moment) =>
    element(
      "li",
      {},
      element("time", { datetime: moment.time }, dated(moment.time)),
      element("b", { class: moment.event }, moment.event),
      element(
        "span",
        {},
        moment.posts ? counted(moment.posts, "post") : counted(moment.size, "member"),
        ...moment.others.flatMap((id) => [" · ", storyLink(id, byId, choose)]),
      ),
    );
  return element("ul", { class: "history" }, ...history.map(line).reverse());
}
