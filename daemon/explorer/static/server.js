// The data of a running server. `report.js` offers the same of a file.
import { find } from "./dom.js";

const TOKEN = "nucleid-token";
const PATIENCE_MS = 60_000;
let signingIn = null;

export const server = {
  status: () => get("v1/status"),
  follow,
  timeline: () => get("explorer/timeline"),
  overview: (snapshot) => get("explorer/overview", { snapshot }),
  search: (snapshot, text) => get("explorer/search", { snapshot, text }),
  subgraph: (snapshot, { kind, ...which }) => get(`explorer/${kind}`, { snapshot, ...which }),
  record: (snapshot, id) => get("explorer/record", { snapshot, id }),
  posts: (snapshot, id, order, offset) => get("explorer/posts", { snapshot, id, order, offset }),
  postOrders: ["typical", "newest"],
  plot: async (snapshot, start, end, buckets) =>
    (await get("v1/cohesion/plot", { snapshot, start, end, buckets })).items,
};

/** Paths are relative, so that a proxy may put the page under a prefix. */
async function get(path, parameters = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(`${path}?${new URLSearchParams(parameters)}`, {
    headers: credentials(),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (response.ok) return response.json();
  if (response.status === 401) {
    await (signingIn ??= askForToken(token !== null));
    return get(path, parameters);
  }
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server answered ${response.status}.`);
}

/**
 * Calls `onSnapshot` for each that the feed tells of, until the feed breaks or the tab is hidden:
 * a browser allows a server only a few connections. `EventSource` could not send the token.
 */
async function follow(onSnapshot) {
  const stop = new AbortController();
  const { signal } = stop;
  document.addEventListener("visibilitychange", () => stop.abort(), { signal });
  try {
    const response = await fetch("v1/feed", { headers: credentials(), signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", part; !(part = await reader.read()).done; ) {
      const lines = (rest + part.value).split("\n");
      rest = lines.pop();
      if (lines.includes("event: snapshot")) onSnapshot();
    }
  } catch {
    // The next poll of the status says what is wrong, and follows again.
  }
  stop.abort();
}

function credentials() {
  const token = sessionStorage.getItem(TOKEN);
  return token ? { Authorization: `Bearer ${asHeader(token)}` } : {};
}

/** A header is bytes, and the server compares them with the token's UTF-8. */
const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

function askForToken(wasRefused) {
  const [dialog, input] = [find("#sign-in"), find("#sign-in input")];
  find("#sign-in p").textContent = wasRefused
    ? "That token was refused. Try again."
    : "It is kept in this tab only.";
  input.value = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(TOKEN, input.value.trim());
      dialog.close();
    };
    dialog.onclose = () => {
      signingIn = null;
      resolve();
    };
  });
}
