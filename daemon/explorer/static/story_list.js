// The ranked list of stories, or of those that ended. It is one tab stop, and arrows move in it.
import { button, count, dayAndMinute, element, find, quoted, refill, toggle } from "./dom.js";
import { amountOf, trendMark } from "./story_words.js";
import { trendLine } from "./volume_view.js";

export const ENTRIES_AT_ONCE = 100;
const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: 1e9, Home: -1e9 };

export function drawStoryList(state, { choose, chooseShelf, showMore }) {
  const { overview, byId, shelf, listed, story } = state;
  const { total, items, ended, born } = overview.stories;
  const shelfButton = (key, name, number) => {
    const made = toggle(key, key === shelf, () => chooseShelf(key), name, " ");
    made.append(element("small", {}, count(number)));
    made.disabled = key === "ended" && !number && key !== shelf;
    return made;
  };
  refill(
    find("#shelves"),
    shelfButton("items", "Now", total),
    shelfButton("ended", "Ended", ended.length),
  );

  // The list reaches to the story being read, however far down that is.
  const place = Math.max(0, listed.indexOf(story));
  const shown = listed.slice(0, Math.max(state.room, place + 1));
  const entry = (each, row) => {
    const content = each.ended ? endedEntry(each, byId) : livingEntry(each, born);
    const made = toggle(each.id, each === story, () => choose(each.id), ...content);
    return Object.assign(made, { className: "entry", tabIndex: row === place ? 0 : -1 });
  };
  const note = (text) => element("p", { class: "note" }, text);
  const list = find("#stories .list");
  const more = () => {
    showMore();
    list.querySelectorAll(".entry")[shown.length]?.focus();
  };
  const hadFocus = list.contains(document.activeElement);
  refill(
    list,
    ...shown.map(entry),
    shown.length < listed.length &&
      button("more", more, `Show more (${count(listed.length - shown.length)} left)`),
    !listed.length && note(overview.stories[shelf].length ? "No story matches." : "None."),
    shelf === "items" &&
      items.length < total &&
      note(`These are the top ${count(items.length)} of ${count(total)}. The API has them all.`),
  );
  // A story can end under the focus, and the keyboard should keep its place in the page.
  if (hadFocus && !list.contains(document.activeElement))
    list.querySelector('[tabindex="0"]')?.focus({ preventScroll: true });
  list.onkeydown = (event) => {
    const from = listed.findIndex(({ id }) => `${id}` === event.target.dataset.key);
    if (from < 0 || !(event.key in STEPS)) return;
    event.preventDefault();
    const to = listed[Math.max(0, Math.min(listed.length - 1, from + STEPS[event.key]))];
    choose(to.id, { opens: false });
    list.querySelector(`[data-key="${to.id}"]`).focus();
  };
}

const livingEntry = (story, born) => [
  element("span", { class: "rank" }, `${story.rank}`),
  quoted(story.title),
  trendLine(story),
  element(
    "small",
    {},
    amountOf(story),
    trendMark(story),
    born.includes(story.id) && element("em", {}, "new"),
  ),
];

function endedEntry({ title, ended, merged_into }, byId) {
  const heir = byId.get(merged_into);
  const fate = merged_into === null ? "Ended" : `Merged into story ${merged_into}`;
  return [
    quoted(title),
    element("small", {}, `${fate} · ${dayAndMinute(ended)} UTC`),
    heir && element("small", { class: "heir" }, "→", quoted(heir.title)),
  ];
}
