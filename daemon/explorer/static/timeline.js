// The slider over snapshots, and the choice between following the newest and staying put.
import { dateAndClock, find } from "./dom.js";

export class Timeline {
  #slider = find("#slider");
  #button = find("#follow");
  #moments = [];
  #held = null;

  /** `onMove` is called when the user asks for another snapshot. */
  constructor(onMove) {
    this.#slider.addEventListener("input", () => {
      this.hold(this.#moments[this.#slider.valueAsNumber]);
      onMove();
    });
    this.#button.addEventListener("click", () => {
      this.hold(this.#held ? null : this.wanted);
      onMove();
    });
  }

  get newest() {
    return this.#moments.at(-1);
  }

  get isHeld() {
    return this.#held !== null;
  }

  get wanted() {
    return this.#held ?? this.newest;
  }

  /** Stay at this snapshot, or follow the newest if it is null. */
  hold(moment) {
    this.#held = moment && { id: moment.id, time: moment.time };
    this.#draw();
  }

  update(moments) {
    this.#moments = moments;
    this.#draw();
  }

  #draw() {
    const { wanted } = this;
    find("#timeline").hidden = !wanted;
    if (!wanted) return;
    const place = this.#moments.findIndex((moment) => moment.id === wanted.id);
    const time = this.#moments[place]?.time ?? wanted.time;
    const name = `Snapshot ${wanted.id}${place < 0 && this.newest ? " (pruned)" : ""}`;
    const text = time ? `${name} · ${dateAndClock(time)}` : name;
    this.#slider.max = this.#moments.length - 1;
    this.#slider.value = Math.max(0, place);
    this.#slider.disabled = this.#moments.length < 2 && place >= 0;
    this.#slider.setAttribute("aria-valuetext", text);
    find("#moment").textContent = text;
    this.#button.textContent = this.#held ? "Go live" : "Live";
    this.#button.setAttribute("aria-pressed", !this.#held);
  }
}
