// Light and dark, and the colours that scripts take from the style sheet.
import { find } from "./dom.js";

const root = document.documentElement;

export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
export const palette = (name) => colour(name).split(/,\s*/);
export const densityColours = () => d3.piecewise(d3.interpolateLab, palette("densities"));

export function watchTheme(redraw) {
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const wear = (dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    redraw();
  };
  prefersDark.addEventListener("change", () => wear(prefersDark.matches));
  find("#theme").addEventListener("click", () => wear(root.dataset.theme !== "dark"));
  wear(prefersDark.matches);
}
