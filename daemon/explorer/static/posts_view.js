// What a story holds: a page of its posts or, where it has none, its members.
import { button, count, counted, dated, element, find, idText } from "./dom.js";
import { quoted, refill, toggle } from "./dom.js";

const ORDERS = { typical: "Most typical", newest: "Newest" };
const ESCAPES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };

export function drawPosts({ items, total, step, isAllThereIs }, { order, offset }, orders, turn) {
  const orderButton = (each) =>
    toggle(each, each === order, () => turn({ order: each, offset: 0 }), ORDERS[each]);
  // Not `disabled`, or the last page would drop the keyboard's focus.
  const pageButton = (name, to) => {
    const exists = 0 <= to && to < total;
    const made = button(name, () => exists && turn({ offset: to }), name);
    made.setAttribute("aria-disabled", !exists);
    return made;
  };
  const range = `${count(offset + 1)} to ${count(offset + items.length)} of ${count(total)}`;
  const [isPaged, isCut] = [total > step && !isAllThereIs, total > step && isAllThereIs];
  fillHoldings(
    "Posts",
    orders.length > 1 ? orders.map(orderButton) : [],
    element("ul", { class: "posts" }, ...items.map(postEntry)),
    [
      element("small", {}, `${range}, copies aside`, isCut && ". This report holds no more."),
      isPaged && pageButton("Previous", offset - step),
      isPaged && pageButton("Next", offset + step),
    ],
  );
}

/** Without `pick` they are no longer in the graph, and lead nowhere. */
export function drawMembers(heading, members, pick) {
  const chip = (id) =>
    pick ? button(id, () => pick(id), idText(id)) : element("span", {}, idText(id));
  fillHoldings(heading, [], element("div", { class: "chips members" }, ...members.map(chip)), []);
}

export function fillHoldings(heading, orders, content, pager) {
  find("#posts h3").textContent = heading;
  refill(find("#posts .steps"), ...orders);
  refill(find("#posts .scroll"), content);
  refill(find("#posts .pager"), ...pager);
}

/** Some feeds escape their text for HTML. Undone, it is still only text. */
const unescaped = (text) => text.replace(/&(?:amp|lt|gt|quot|#39);/g, (found) => ESCAPES[found]);

const postEntry = ({ post, time, text, copies }) =>
  element(
    "li",
    {},
    text === null ? element("small", {}, "Its text is not kept.") : quoted(unescaped(text)),
    element(
      "small",
      { class: "byline" },
      time && element("time", { datetime: time }, `${dated(time)} UTC`),
      copies > 1 && element("b", {}, `+ ${counted(copies - 1, "copy", "copies")}`),
      idText(post),
    ),
  );
