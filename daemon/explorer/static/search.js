// The vertex search: a combobox whose matches come as one types.
import { count, element, find, idText } from "./dom.js";

const PAUSE_MS = 120;

export function setUpSearch(lookUp, pick) {
  const [input, list] = [find("#search"), find("#matches")];
  let [matches, active, request, pending] = [[], 0, 0, null];

  function show(rows) {
    list.replaceChildren(...rows);
    list.hidden = !rows.length;
    input.setAttribute("aria-expanded", !list.hidden);
    if (matches.length) input.setAttribute("aria-activedescendant", `match-${active}`);
    else input.removeAttribute("aria-activedescendant");
  }

  function close() {
    request += 1;
    matches = [];
    show([]);
  }

  function choose({ id }) {
    close();
    pick(id);
  }

  const option = (match, n) =>
    element(
      "li",
      {
        id: `match-${n}`,
        role: "option",
        "aria-selected": n === active,
        onclick: () => choose(match),
      },
      idText(match.id),
      element("small", {}, `degree ${count(match.degree)} · core ${count(match.core)}`),
    );

  async function refresh() {
    if (!input.value) return close();
    const mine = ++request;
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
    if (mine !== request) return;
    let excuse = "No vertex matches.";
    const found = await lookUp(input.value).catch((error) => {
      excuse = error.message;
      return [];
    });
    if (mine !== request) return;
    const steppedTo = active ? found.findIndex(({ id }) => id === matches[active]?.id) : 0;
    [matches, active] = [found, Math.max(0, steppedTo)];
    show(found.length ? found.map(option) : [element("li", {}, excuse)]);
  }

  for (const type of ["input", "focus"]) {
    input.addEventListener(type, () => ([active, pending] = [0, refresh()]));
  }
  input.addEventListener("blur", close);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // Or the blur would beat the click.
  input.addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") {
      close();
    } else if (event.key === "Enter") {
      await pending;
      if (matches.length) choose(matches[active]);
    } else if (step && matches.length) {
      event.preventDefault();
      active = (active + step + matches.length) % matches.length;
      show(matches.map(option));
    }
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("#search, dialog *")) return;
    event.preventDefault();
    input.select();
    input.focus();
  });
}
