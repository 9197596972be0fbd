// While a thumb is away from where the script last saw it, this asks the server for the page's
// parts at that position, and shows them over the page's own. A part that cannot follow is dimmed.

export const sliders = new Map(); // those on the page, by name
let stage = null; // the token, the thumbs and the parts of the page as it was last drawn
let asked = null; // the request whose frame is on show, or on its way
let waiting = false;

const found = new Map(); // the page's elements by their keys, as searching it is slow

function partOf(key) {
  const name = `st-key-live_${key.trim().replaceAll(/[^\w-]/g, "-")}`;
  const known = found.get(name);
  if (!(known?.isConnected && known.classList.contains(name))) found.set(name, document.querySelector(`.${name}`));
  return found.get(name);
}

// Returns each slider's thumbs, or null if all are where the page was drawn. A held thumb
// that only passes that place does not count, as the page's own charts are slow to come back.
function positions() {
  const all = {};
  let moved = false;
  for (const [name, drawn] of Object.entries(stage?.drawn ?? {})) {
    const slider = sliders.get(name);
    if (!slider) continue;
    all[name] = slider.positions();
    moved ||= String(all[name]) !== String(drawn) || (slider.isHeld && asked !== null);
  }
  return moved ? all : null;
}

// The browser reports each part's height, and whether it is in view, after laying the page out. To
// ask for either would have it laid out once more for every frame.
const boxes = new Map();
const note = (part, news) => boxes.set(part, { ...boxes.get(part), ...news });
const observers = [
  new ResizeObserver((all) => all.forEach((box) => note(box.target, { height: box.borderBoxSize[0].blockSize }))),
  new IntersectionObserver((all) => all.forEach((box) => note(box.target, { isInView: box.isIntersecting }))),
];

function isInView(key) {
  const part = partOf(key);
  if (part && !boxes.has(part)) {
    const { top, bottom, height } = part.getBoundingClientRect();
    note(part, { height, isInView: bottom > 0 && top < innerHeight });
    observers.forEach((observer) => observer.observe(part));
  }
  return part && boxes.get(part).isInView;
}

// One request is out at a time, and the next is for wherever the thumb has got to by then.
export async function follow() {
  const at = positions();
  if (!at) {
    if (asked) show(null);
    observers.forEach((observer) => observer.disconnect());
    boxes.clear();
    found.clear();
    asked = null;
    return;
  }
  const request = JSON.stringify([stage.id, at]);
  if (waiting || request === asked) return;
  [asked, waiting] = [request, true];
  const frame = await fetchFrame(at);
  waiting = false;
  const isWanted = asked !== null;
  follow(); // so that the server works while this frame is drawn
  if (isWanted && asked) show(frame, at);
}

async function fetchFrame(at) {
  try {
    const reply = await fetch("_frame", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ token: stage.token, positions: at, parts: stage.parts.filter(isInView) }),
    });
    return reply.ok ? await reply.json() : {};
  } catch {
    return {}; // every part is dimmed, until the release redraws it
  }
}

// Shows a frame or, given null, the page's own parts again.
function show(frame, at) {
  const keys = frame ? (stage?.parts.filter(partOf) ?? []) : [];
  const parts = frame ? keys.map(partOf) : [...document.querySelectorAll("[class*=st-key-live_]")];
  const contents = parts.map((_, i) => frame?.[keys[i]] ?? {});
  // Charts go first: a canvas that writes after any change to the page has it styled afresh.
  parts.forEach((part, i) => part.querySelector(".live-chart")?.showFrame(contents[i].chart));
  document.body.toggleAttribute("data-live", frame !== null);
  parts.forEach((part, i) => {
    const { chart, layers, legend, table, text } = contents[i];
    const isMapped = showLayers(part, layers);
    showLegend(part, isMapped && legend);
    showTable(part, table);
    const words = standIn(part, "h2, h3, p", text !== undefined);
    if (words) write(words, text);
    // A line more or less would shake the page, so words only ever take more room.
    part.style.minHeight = text === undefined ? "" : `${boxes.get(part)?.height ?? 0}px`;
    part.toggleAttribute("data-followed", Boolean(chart || isMapped || table) || text !== undefined);
  });
  if (frame) dispatchEvent(new CustomEvent("riskcore:frame", { detail: { frame, at } }));
}

// Returns an empty copy that stands in for one of React's elements, which must stay as it is.
function standIn(part, selector, isWanted) {
  let copy = part.querySelector(`.live-copy:is(${selector})`);
  if (!isWanted) return void copy?.remove();
  const own = part.querySelector(selector);
  if (!copy && own) {
    copy = own.cloneNode(false);
    copy.removeAttribute("id");
    copy.classList.add("live-copy");
    own.before(copy);
  }
  return copy;
}

// Rewrites an element's text in its own node. Streamlit's tabs lay the page out whenever a node
// comes or goes within them.
function write(element, text) {
  const node = element.firstChild ?? element.appendChild(document.createTextNode(""));
  if (node.data !== text) node.data = text;
}

function showTable(part, rows) {
  let table = part.querySelector(".live-table");
  if (!rows) return table?.remove();
  table ??= part.appendChild(Object.assign(document.createElement("table"), { className: "live-table" }));
  rows.forEach((cells, i) => {
    const row = table.rows[i] ?? table.insertRow();
    cells.forEach((cell, j) => write(row.cells[j] ?? row.insertCell(), cell));
  });
  while (table.rows.length > rows.length) table.deleteRow(-1);
}

function showLegend(part, legend) {
  const copy = standIn(part, ".legend", legend);
  if (!copy || copy.shown === String(legend)) return;
  copy.shown = String(legend);
  copy.replaceChildren(
    ...legend.map(([colour, meaning]) => {
      const [item, dot] = [document.createElement("span"), document.createElement("i")];
      dot.style.background = colour;
      item.append(dot, meaning);
      return item;
    }),
    part.querySelector(".legend:not(.live-copy) small").cloneNode(true),
  );
}

// Restyles a map's layers or, given none, restores them. Tells whether it did restyle them.
function showLayers(part, changes) {
  const deck = window.riskcoreDeckIn?.(part);
  if (!deck || !(changes || deck.live?.changes)) return false;
  if (!deck.live) {
    const live = (deck.live = { own: deck.props.layers });
    const setProps = deck.setProps.bind(deck);
    deck.setProps = (props) => {
      if (!props.layers) return setProps(props);
      live.own = props.layers;
      return setProps({ ...props, layers: live.own.map((layer) => restyled(layer, live.changes)) });
    };
  }
  deck.live.changes = changes;
  deck.setProps({ layers: deck.live.own });
  return Boolean(changes);
}

function restyled(layer, changes = {}) {
  const id = layer.id.replace("~inline", "");
  const change = Object.entries(changes).find(([name]) => id.startsWith(`${name}~`))?.[1];
  if (!change) return layer.clone();
  if (change.rows) return layer.clone({ id: `${layer.id}~live`, data: change.rows });
  const props = { updateTriggers: {} };
  for (const [accessor, values] of Object.entries(change.values)) {
    props[accessor] = (row) => values[change.look[row[change.index]]];
    props.updateTriggers[accessor] = change.trigger;
  }
  return layer.clone(props);
}

export default function ({ data }) {
  const mine = (stage = JSON.parse(data));
  follow();
  return () => {
    if (stage === mine) stage = null;
    follow();
  };
}
