// Why a group of actors is there. An item is anyone's input, so even a URL is text and no link.
import { count, counted, dated, element, find, idText, quoted, refill, toggle } from "./dom.js";
import { offerDownload } from "./download.js";
import { drawMembers, fillHoldings } from "./posts_view.js";
import { duration } from "./story_words.js";

const TABS = { items: "Items", pairs: "Pairs", members: "Members" };
const ITEM_COLUMNS = ["item", "actors", "actions", "first", "last"];
const SHARE_COLUMNS = ["u", "v", "item", "u_time", "v_time", "delay"];

export function drawEvidence(story, record, { tab, name, pick, chooseTab }) {
  const offered = Object.keys(TABS).filter((each) => record[each]);
  const shown = offered.includes(tab) ? tab : "items";
  const tabs = offered.map((each) => toggle(each, each === shown, () => chooseTab(each), TABS[each]));
  if (shown === "members") {
    drawMembers("Evidence", record.members, pick);
    return refill(find("#posts .steps"), ...tabs);
  }
  const [entry, total, what, columns, rows] =
    shown === "items"
      ? [itemEntry, story.shared_items, "items with most members", ITEM_COLUMNS, record.items]
      : [pairEntry, story.edges, "pairs that share most", SHARE_COLUMNS, sharesOf(record.pairs)];
  const entries = record[shown].map(entry);
  const isCut = entries.length < total;
  fillHoldings("Evidence", tabs, element("ul", { class: "posts" }, ...entries), [
    isCut && element("small", {}, `The ${count(entries.length)} ${what}, of ${count(total)}.`),
  ]);
  const cells = () => rows.map((row) => columns.map((column) => row[column]));
  offerDownload("#posts", `${name}-${shown}`, columns, cells);
}

/** Under the list: what joins two actors, what that does not prove, and what was left out. */
export function drawRule({ evidence }) {
  const container = find("#rule");
  container.hidden = !evidence;
  if (!evidence) return;
  const { within, min_count, max_actors, viral_items, viral } = evidence;
  const items = min_count > 1 ? `${count(min_count)} or more of the same items` : "the same item";
  const apart = within === null ? "" : `, at most ${duration(within)} apart`;
  const isOpen = container.querySelector("details")?.open ?? false;
  const summary = `${counted(viral_items, "viral item")} left out, with over ${count(max_actors)} actors`;
  const list = element("ul", { class: "posts scroll" }, ...viral.map(itemEntry));
  const details = element("details", {}, element("summary", { "data-key": "viral" }, summary), list);
  refill(
    container,
    element(
      "p",
      {},
      `Two actors are joined if they acted on ${items}${apart}. `,
      element("b", {}, "Acting together is not proof of bad intent."),
    ),
    viral_items > 0 && Object.assign(details, { open: isOpen }),
  );
}

const sharesOf = (pairs) => pairs.flatMap(({ u, v, items }) => items.map((x) => ({ u, v, ...x })));
const moment = (time) => time && element("time", { datetime: time }, `${dated(time)} UTC`);

function itemEntry({ item, actors, actions, first, last }) {
  const span = first && (new Date(last) - new Date(first)) / 1000;
  const figures = counted(actors, "actor") + (actions > actors ? `, ${count(actions)} actions` : "");
  return element(
    "li",
    {},
    quoted(item),
    element(
      "small",
      { class: "byline" },
      element("b", {}, figures),
      first && element("span", {}, `in ${duration(span)}`),
      moment(first),
    ),
  );
}

function pairEntry({ u, v, shared, items }) {
  const shareEntry = ({ item, u_time, v_time, delay }) => {
    const [first, later] = new Date(v_time) < new Date(u_time) ? [v_time, u] : [u_time, v];
    const gap = delay ? [idText(later), ` ${duration(delay)} later`] : ["both at once"];
    const when = delay !== null && [moment(first), element("span", {}, ...gap)];
    return element("li", {}, quoted(item), when && element("small", { class: "when" }, ...when));
  };
  const amount = element("b", {}, counted(shared, "item"));
  const details = element(
    "details",
    {},
    element("summary", {}, idText(u), " and ", idText(v), amount),
    element("ul", {}, ...items.map(shareEntry)),
    items.length < shared && element("small", {}, `These are the latest ${count(items.length)}.`),
  );
  return element("li", { class: "pair" }, details);
}
