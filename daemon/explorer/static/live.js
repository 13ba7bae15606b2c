// Keep the page in step with a server: its status every second, and its snapshots from the feed.
import { find, showText } from "./dom.js";
import { Explorer } from "./explorer.js";
import { server } from "./server.js";
import { drawStatus } from "./status_view.js";
import { Timeline } from "./timeline.js";

const POLL_MS = 1000;
const CALM_MS = 1500;

export async function followServer() {
  const timeline = new Timeline(showWanted);
  const explorer = new Explorer(server, {
    hold: (shown) => timeline.hold(shown),
    isHeld: () => timeline.isHeld,
    go(id) {
      timeline.hold(id === null ? null : { id });
      showWanted();
    },
  });
  const troubles = { status: "", snapshot: "" };
  const isPointing = watchPointer();
  let [isLoading, hasNews, feed] = [false, true, null];

  function report(trouble) {
    Object.assign(troubles, trouble);
    showText(find("#trouble"), troubles.status || troubles.snapshot);
  }

  /** One request at a time, so that dragging the slider cannot swamp the server. */
  async function showWanted() {
    if (isLoading || !timeline.wanted) return;
    isLoading = true;
    try {
      while (timeline.wanted.id !== explorer.overview?.id) {
        find("main").setAttribute("aria-busy", true);
        const overview = await server.overview(timeline.wanted.id);
        if (overview.id === timeline.wanted.id || !timeline.isHeld) explorer.show(overview);
      }
      explorer.writeLink();
      report({ snapshot: "" });
    } catch (error) {
      report({ snapshot: error.message });
      if (!explorer.overview) showText(find("#waiting"), "");
    }
    find("main").setAttribute("aria-busy", false);
    isLoading = false;
  }

  async function poll() {
    const status = await server.status();
    drawStatus(status);
    report({ status: status.trouble ?? status.problems?.join("; ") ?? "" });
    // A proxy may hold the feed back.
    hasNews ||= (status.snapshot ?? null) !== (timeline.newest?.id ?? null);
    await takeNews();
    feed ??= server.follow(onSnapshot).finally(() => (feed = null));
  }

  async function takeNews() {
    if (isPointing()) return;
    if (hasNews) {
      hasNews = false;
      timeline.update(await server.timeline());
    }
    if (!timeline.wanted)
      showText(find("#waiting"), "No snapshot has been published yet. The first will appear here.");
    showWanted();
  }

  function onSnapshot() {
    hasNews = true;
    takeNews().catch(() => {}); // The next poll says what is wrong.
  }

  explorer.followLink();
  for (;;) {
    if (!document.hidden)
      await poll().catch((error) => report({ status: `${error.message} Trying again…` }));
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
}

/** A new snapshot must not pull a mark from under a pointer that is aiming at it. */
function watchPointer() {
  let lastMoved = -Infinity;
  for (const type of ["pointermove", "pointerdown"]) {
    find("main").addEventListener(type, () => (lastMoved = performance.now()), { capture: true });
  }
  return () => performance.now() - lastMoved < CALM_MS;
}
