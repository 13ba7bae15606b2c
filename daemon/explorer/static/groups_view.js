// The list at the side: the current stories or, where none are followed, the strongest nuclei.
import { count, dot, element, find, idText, refill, showNote, summary } from "./dom.js";
import { whyNoNuclei } from "./forest_view.js";
import { densityColours } from "./theme.js";

const MOST_NUCLEI = 50;

export function drawGroups({ overview: { stories }, forest, selection }, { select }) {
  const list = find("#groups .list");
  const kind = stories ? "story" : "nucleus";
  const groups =
    stories?.items ?? forest?.leaves.slice(0, MOST_NUCLEI).map((chain) => chain.tip) ?? [];
  find("#groups h2").textContent = stories ? "Stories" : "Strongest nuclei";
  find("#groups .heading p").textContent = stories?.total ? tally(stories) : "";
  if (!groups.length) {
    return showNote(
      list,
      stories ? "No group is dense enough to be a story just now." : whyNoNuclei(forest),
    );
  }

  const shade = densityColours();
  const news = new Map(stories?.events.map(({ story, event }) => [story, event]));
  const entry = (group) =>
    element(
      "button",
      {
        "aria-pressed": selection?.kind === kind && selection.id === group.id,
        "data-key": group.id,
        onclick: () => select({ kind, id: group.id }),
      },
      element(
        "span",
        { class: "name" },
        dot(shade(group.density)),
        `${stories ? "Story" : "Nucleus"} ${group.id}`,
        news.has(group.id) && element("em", {}, news.get(group.id)),
      ),
      stories &&
        element(
          "span",
          { class: "cast" },
          ...group.members.flatMap((id) => [", ", idText(id)]).slice(1),
        ),
      element("small", {}, summary(group)),
    );
  refill(list, ...groups.map(entry));
}

const tally = ({ items, total }) =>
  items.length < total ? `${count(items.length)} of ${count(total)}` : count(total);
