// The page reads the report that it carries, or else the server that it came from.
import { find, showText } from "./dom.js";
import { Explorer } from "./explorer.js";
import { followServer } from "./live.js";
import { describeBounds, reportSource } from "./report.js";
import { drawSize } from "./status_view.js";

const report = JSON.parse(find("#report").textContent);
if (report) {
  document.title = `${report.title} · nucleid`;
  showText(find("#title"), report.title);
  showText(find("#bounds"), describeBounds(report));
  drawSize(report.overview);
  const explorer = new Explorer(reportSource(report));
  explorer.followLink();
  explorer.show(report.overview);
} else {
  followServer();
}
