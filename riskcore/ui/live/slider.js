// A slider of one or two thumbs, each a native range input over the numbers of its stops. `drag.js`
// hears of every move, and the script only of where the thumbs come to rest.

import { follow, sliders } from "./drag.js";

const KEY_REST_MS = 200; // after the last key, before the script is told
const made = new WeakMap(); // each slider, by its component's element

export default function ({ parentElement, data, setStateValue }) {
  const given = JSON.parse(data);
  if (!made.has(parentElement)) made.set(parentElement, create(parentElement, given));
  const slider = made.get(parentElement);
  slider.update(given, (move) => setStateValue("moved", move));
  sliders.set(given.name, slider);
  return () => {
    if (sliders.get(given.name) === slider) sliders.delete(given.name);
  };
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Adds the label and its help tip, and returns the tip.
function addLabel(root, { name, label, showsLabel }) {
  const row = add(root, "div", { className: "slider-label", hidden: !showsLabel });
  add(row, "label", { htmlFor: `${name}_0`, textContent: label });
  const button = add(row, "button", { type: "button", ariaLabel: `Help for ${label}`, textContent: "?" });
  button.addEventListener("keydown", ({ key }) => key === "Escape" && button.blur());
  return add(row, "div", { id: `${name}_help`, role: "tooltip" });
}

function create(parent, first) {
  const root = add(parent, "div", { className: "slider" });
  const tip = addLabel(root, first);
  const track = add(root, "div", { className: "slider-track" });
  const last = first.words.length - 1;
  const thumbs = first.thumbs.map((_, i, all) => {
    const thumb = add(track, "div", { className: "slider-thumb" });
    const ariaLabel = all.length > 1 ? `${first.label}, ${i ? "to" : "from"}` : first.label;
    const input = add(thumb, "input", { type: "range", id: `${first.name}_${i}`, max: last, disabled: !last, ariaLabel });
    input.setAttribute("aria-describedby", tip.id);
    const text = add(thumb, "span", { ariaHidden: "true" }).appendChild(new Text());
    return { style: thumb.style, input, text };
  });
  const ends = add(track, "div", { className: "slider-ends", ariaHidden: "true", hidden: !last });
  const endLabels = [add(ends, "span"), add(ends, "span")];
  let words, tell, told, timer;
  let moves = 0;

  const slider = {
    isHeld: false,
    positions: () => thumbs.map(({ input }) => input.valueAsNumber),
    update(given, tellScript) {
      [words, tell] = [given.words, tellScript];
      tip.textContent = given.help;
      endLabels.forEach((label, i) => (label.textContent = words[i * last]));
      // A drawing that began before the latest move must not take the thumbs back.
      if (given.moves >= moves && !slider.isHeld && !timer) {
        [moves, told] = [given.moves, String(given.thumbs)];
        thumbs.forEach(({ input }, i) => (input.value = given.thumbs[i]));
      }
      draw();
    },
  };

  function draw() {
    const shares = slider.positions().map((at) => at / (last || 1));
    const [from, to] = [0, ...shares].slice(-2);
    track.style.cssText = `--from: ${from}; --to: ${to}`;
    // Two thumbs share the track at the point between them, so that a press takes the nearer.
    const edges = shares.length > 1 ? [-1, (from + to) / 2, 2] : [-1, 2];
    thumbs.forEach(({ style, input, text }, i) => {
      style.cssText = `--at: ${shares[i]}; --least: ${edges[i]}; --most: ${edges[i + 1]}`;
      input.ariaValueText = text.data = words[input.valueAsNumber];
    });
  }

  function rest() {
    timer = clearTimeout(timer);
    const now = slider.positions();
    if (String(now) === told) return;
    told = String(now);
    tell({ thumbs: now, moves: ++moves });
  }

  root.addEventListener("input", ({ target }) => {
    const [low, high = low] = slider.positions();
    if (low > high) target.value = target === thumbs[0].input ? high : low;
    draw();
    clearTimeout(timer);
    timer = slider.isHeld ? undefined : setTimeout(rest, KEY_REST_MS);
    follow();
  });

  track.addEventListener("pointerdown", ({ button, pointerId }) => {
    if (button || slider.isHeld) return;
    slider.isHeld = true;
    const holding = new AbortController();
    const letGo = (event) => {
      if (event.pointerId !== undefined && event.pointerId !== pointerId) return;
      holding.abort();
      slider.isHeld = false;
      rest();
      follow();
    };
    // Streamlit's tables measure the page and redraw at every move of the mouse, wherever it is.
    for (const type of ["pointermove", "mousemove"]) {
      addEventListener(type, (event) => event.stopPropagation(), { signal: holding.signal, capture: true });
    }
    for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, letGo, { signal: holding.signal });
  });
  return slider;
}
