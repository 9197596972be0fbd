// Draws a Plotly chart in place, keeping its zoom. Plotly takes about 30 ms for each chart, which
// is too slow for a drag. So a frame that fits the axes on show has only its marks painted, on a
// canvas over those axes. A bar chart's axes are painted too. Any other frame goes to Plotly.

const AXIS = /^[xy]axis\d*$/;
const DASHES = { dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1] };
const INCIDENTAL = new Set(["customdata", "hovertemplate", "showlegend"]); // to a trace, in a drag
const PERCENT = /^\.\d%$/; // the one format of ticks that is painted, as bars' shares change the most
const LEAST_FILL = 0.3; // of an axis that the marks must reach along, or it is laid out afresh

const Plotly = await new Promise((resolve, reject) => {
  const script = Object.assign(document.createElement("script"), { src: new URL("plotly.js", import.meta.url) });
  script.addEventListener("load", () => resolve(window.Plotly));
  script.addEventListener("error", () => reject(new Error("The charts could not be loaded. Reload the page.")));
  document.head.append(script);
});

export default function ({ parentElement, data }) {
  const plot = parentElement.querySelector(".live-chart") ?? create(parentElement);
  plot.showOwn(data);
  return () => setTimeout(() => plot.isConnected || plot.close());
}

function create(parent) {
  const plot = parent.appendChild(document.createElement("div"));
  const canvas = document.createElement("canvas");
  let own, frame, drawn; // the page's chart as text, the drag's, and the one that Plotly has
  let ownIsDrawn = false;
  let zoom = {};

  function uncover() {
    canvas.remove();
    delete plot.dataset.painted;
    delete plot.dataset.rescaled;
    delete plot.dataset.unannotated;
  }

  function draw() {
    if (!plot.clientWidth) return;
    const spec = frame ?? JSON.parse(own);
    const titles = ({ layout }) => JSON.stringify([layout.xaxis?.title, layout.yaxis?.title]);
    if (drawn && titles(drawn) !== titles(spec)) zoom = {};
    const isNew = !drawn;
    const { data, layout } = structuredClone(spec);
    for (const [axis, range] of Object.entries(zoom)) layout[axis] = { ...layout[axis], range };
    [drawn, ownIsDrawn] = [spec, !frame];
    uncover();
    const config = { displayModeBar: false, doubleClick: false };
    Plotly.react(plot, data, { ...layout, width: plot.clientWidth }, config);
    if (isNew) {
      plot.on("plotly_relayout", (changes) => {
        for (const axis of Object.keys(changes).map((change) => change.split(".range")[0])) {
          if (AXIS.test(axis)) zoom[axis] = [...plot.layout[axis].range];
        }
      });
      plot.on("plotly_doubleclick", () => {
        zoom = {};
        draw();
      });
    }
  }

  plot.className = "live-chart";
  plot.showOwn = (text) => {
    ownIsDrawn &&= text === own;
    own = text;
    if (!frame && !ownIsDrawn) draw();
  };
  plot.showFrame = (spec) => {
    frame = spec;
    if (!spec) {
      uncover();
      if (!ownIsDrawn) draw();
    } else if (drawn && isAlike(spec.layout, drawn.layout) && tryToPaint(plot, canvas, spec, drawn, zoom)) {
      plot.toggleAttribute("data-rescaled", hasShares(spec.layout) && !zoom.xaxis);
      plot.toggleAttribute("data-unannotated", !spec.layout.annotations?.length);
      if (canvas.isConnected) return;
      plot.querySelector(".main-svg").after(canvas);
      plot.dataset.painted = spec.layout.meta?.rows ? "rows" : "marks";
    } else draw();
  };
  const resizing = new ResizeObserver(() => plot.clientWidth !== plot.layout?.width && draw());
  resizing.observe(plot);
  plot.close = () => {
    resizing.disconnect();
    Plotly.purge(plot);
  };
  return plot;
}

const hasShares = ({ meta, xaxis }) => Boolean(meta?.rows && xaxis.range) && PERCENT.test(xaxis.tickformat);

// Returns all of a layout that painting cannot change.
function outline(layout) {
  const movable = ["range", "x0", "x1"];
  if (layout.meta?.rows) movable.push("meta", "ticktext", "tickvals");
  if (hasShares(layout)) movable.push("tickformat");
  return JSON.stringify(layout, (key, value) => (movable.includes(key) ? undefined : value));
}

// Tells whether painting can turn the drawn layout into the wanted one. It can hide all notes.
function isAlike(wanted, drawn) {
  return outline(wanted) === outline(wanted.annotations?.length ? drawn : { ...drawn, annotations: wanted.annotations });
}

// Pairs each of a frame's traces with Plotly's look for it, or returns null if one has none. A frame
// may lack some traces, as when a curve passes over its baseline: the rest then keep their names.
function withLooks(traces, drawn, looks) {
  const loose = new Set([...INCIDENTAL, ...(traces.length < drawn.length ? ["name", "meta"] : [])]);
  const style = (trace) =>
    JSON.stringify(trace, (key, value) => (loose.has(key) ? undefined : Array.isArray(value) || value));
  const known = new Map(looks.filter((look) => look.visible === true).map((look) => [style(drawn[look.index]), look]));
  const pairs = traces.filter((trace) => trace.x.length).map((trace) => [trace, known.get(style(trace))]);
  return pairs.every(([, look]) => look) ? pairs : null;
}

// Returns a linear axis of Plotly's, stretched to another range.
function rescaled(axis, [start, end]) {
  const isUp = axis._id.startsWith("y");
  const c2p = (value) => (axis._length * (isUp ? end - value : value - start)) / (end - start);
  return Object.assign(Object.create(axis), { range: [start, end], c2p });
}

// Painting reads Plotly's private record of what it drew. Should that change, Plotly draws the frame.
function tryToPaint(plot, ...rest) {
  try {
    return Boolean(plot.querySelector(".main-svg")) && paint(plot, ...rest);
  } catch {
    return false;
  }
}

// Paints the marks against the axes on show, and tells whether they fit those.
function paint(plot, canvas, spec, drawn, zoom) {
  const [full, traces] = [{ ...plot._fullLayout }, withLooks(spec.data, drawn.data, plot._fullData)];
  if (!traces) return false;
  const [width, height] = [full.width, full.height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  const free = { ...zoom }; // the axes that need not fit the marks
  for (const [name, isPainted] of [["xaxis", hasShares(spec.layout)], ["yaxis", spec.layout.meta?.rows]]) {
    if (isPainted && !zoom[name]) free[name] = full[name] = rescaled(full[name], spec.layout[name].range);
  }
  if (free.xaxis && !zoom.xaxis) paintShares(pen, full, spec.layout.xaxis.tickformat);
  const reached = new Map(); // the first and last pixel painted along each axis
  const stacked = []; // where each row's last bar ended
  for (const [trace, look] of traces) {
    const axes = [look.xaxis, look.yaxis].map((id) => full[id.replace(/^./, "$&axis")]);
    const isBars = look.type === "bar" && look.orientation === "h" && spec.layout.meta?.rows;
    const isLine = look.type === "scatter" && [undefined, "linear"].includes(look.line?.shape);
    const canPaint = (isBars || isLine) && ["none", "toself", undefined].includes(look.fill);
    if (!canPaint || !axes.every(isPlaced)) return false;
    const at = (...values) =>
      values.map((value, i) => {
        const pixel = value === null ? NaN : axes[i].c2p(value);
        const [first, last] = reached.get(axes[i]) ?? [Infinity, -Infinity];
        if (Number.isFinite(pixel)) reached.set(axes[i], [Math.min(first, pixel), Math.max(last, pixel)]);
        return axes[i]._offset + pixel;
      });
    pen.save();
    pen.beginPath();
    pen.rect(axes[0]._offset, axes[1]._offset, axes[0]._length, axes[1]._length);
    pen.clip();
    if (isBars) paintBars(pen, trace, look, at, full.barmode === "stack" ? stacked : []);
    else paintScatter(pen, trace, look, at, plot.querySelector(`.trace${look.uid} .point`));
    paintErrors(pen, trace, look, at);
    pen.restore();
  }
  for (const { type, yref, x0, line } of spec.layout.shapes ?? []) {
    if (type !== "line" || yref !== "y domain") return false;
    const x = full.xaxis.c2p(x0);
    if (x < 0 || x > full.xaxis._length) {
      if (zoom.xaxis || spec.layout.xaxis.range?.join() === drawn.layout.xaxis.range?.join()) continue;
      return false;
    }
    stroke(pen, new Path2D(`M${full.xaxis._offset + x} ${full.yaxis._offset}v${full.yaxis._length}`), line);
  }
  paintRows(pen, spec.layout.meta?.rows ?? [], full.yaxis);
  return [...reached].every(([{ _name: name, _length: length }, [first, last]]) => {
    const [wanted, shown] = [spec, drawn].map(({ layout }) => layout[name]?.range?.join());
    const fits = first >= -1 && last <= length + 1 && last - first >= LEAST_FILL * length;
    return fits || free[name] || (wanted && wanted === shown);
  });
}

const isPlaced = (axis) => ["linear", "log"].includes(axis.type) && Number.isFinite(axis._offset + axis._length);
const nth = (value, i) => (Array.isArray(value) ? value[i] : value);

function paintBars(pen, trace, look, at, stacked) {
  trace.y.forEach((row, i) => {
    const start = stacked[row] ?? 0;
    stacked[row] = start + trace.x[i];
    const [[left, top], [right, bottom]] = [at(start, row - 0.4), at(stacked[row], row + 0.4)];
    pen.fillStyle = nth(trace.marker?.color ?? look.marker.color, i);
    pen.fillRect(left, top, right - left, bottom - top);
  });
}

function paintScatter(pen, trace, look, at, symbol) {
  const points = trace.x.map((x, i) => at(x, trace.y[i]));
  const line = new Path2D();
  let isJoined = false;
  for (const [x, y] of points) {
    if (Number.isFinite(x + y)) line[isJoined ? "lineTo" : "moveTo"](x, y);
    isJoined = Number.isFinite(x + y);
  }
  if (look.fill === "toself") {
    line.closePath();
    pen.fillStyle = look.fillpattern?.shape ? hatching(pen, look.fillpattern) : look.fillcolor;
    pen.fill(line);
  }
  if (look.mode.includes("lines")) stroke(pen, line, look.line);
  if (!/markers|text/.test(look.mode)) return;
  if (look.mode.includes("text")) {
    const side = look.textposition.includes("right") ? 1 : -look.textposition.includes("left");
    write(pen, look.textfont, ["right", "center", "left"][side + 1]);
  }
  points.forEach(([x, y], i) => {
    if (!Number.isFinite(x + y)) return;
    pen.save();
    pen.translate(x, y);
    if (look.mode.includes("markers") && look.marker.opacity) {
      const shape = new Path2D(symbol?.getAttribute("d"));
      if (!symbol) shape.arc(0, 0, look.marker.size / 2, 0, 2 * Math.PI);
      const isOpen = String(look.marker.symbol).includes("open");
      pen.fillStyle = nth(trace.marker?.color ?? look.marker.color, i);
      pen.strokeStyle = isOpen ? pen.fillStyle : look.marker.line.color;
      pen.lineWidth = look.marker.line.width || 1;
      if (!isOpen) pen.fill(shape);
      if (isOpen || look.marker.line.width) pen.stroke(shape);
    }
    if (look.mode.includes("text")) pen.fillText(nth(trace.text, i), 0, 0);
    pen.restore();
  });
}

function stroke(pen, path, { color = "#444", width, dash }) {
  Object.assign(pen, { strokeStyle: color, lineWidth: width, lineJoin: "round" });
  pen.setLineDash((DASHES[dash] ?? []).map((length) => length * Math.max(width, 3)));
  pen.stroke(path);
  pen.setLineDash([]);
}

function hatching(pen, { size, fgcolor, fgopacity }) {
  const side = Math.round(size * Math.SQRT2);
  const tile = new OffscreenCanvas(side, side).getContext("2d");
  [tile.strokeStyle, tile.globalAlpha, tile.lineWidth] = [fgcolor, fgopacity, 0.7];
  tile.stroke(new Path2D(`M0 ${side}L${side} 0`));
  return pen.createPattern(tile.canvas, "repeat");
}

function paintErrors(pen, trace, look, at) {
  for (const [name, across, up] of [["error_x", 1, 0], ["error_y", 0, 1]]) {
    trace[name]?.array?.forEach((above, i) => {
      const { color, thickness, width } = look[name];
      const ends = [-(trace[name].arrayminus?.[i] ?? above), above].map((by) =>
        at(trace.x[i] + across * by, trace.y[i] + up * by),
      );
      const [dx, dy] = [up * width, across * width];
      const caps = ends.map(([x, y]) => `M${x - dx} ${y - dy}L${x + dx} ${y + dy}`);
      stroke(pen, new Path2D(`M${ends[0]}L${ends[1]}${caps.join("")}`), { color, width: thickness });
    });
  }
}

// Paints the grid and the ticks of an x axis of shares, at the steps that Plotly would choose.
function paintShares(pen, { xaxis: x, yaxis: y }, format) {
  const rough = (x.range[1] - x.range[0]) / (Math.min(Math.max(x._length / 80, 4), 9) + 1);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [2, 5, 10].find((multiple) => multiple * unit > rough);
  write(pen, x.tickfont, "center");
  for (let tick = Math.ceil(x.range[0] / step); tick * step <= x.range[1]; tick++) {
    const at = x._offset + x.c2p(tick * step);
    pen.fillText(`${(100 * tick * step).toFixed(format[1])}%`, at, y._offset + y._length + x.tickfont.size);
    if (tick) stroke(pen, new Path2D(`M${Math.floor(at) + 0.5} ${y._offset}v${y._length}`), { color: x.gridcolor, width: 1 });
  }
}

function paintRows(pen, names, axis) {
  const right = axis._mainLinePosition - 7;
  write(pen, axis.tickfont, "right");
  names.forEach((name, row) => {
    let text = name.length > 32 ? `${name.slice(0, 31)}…` : name;
    while (text.length > 2 && pen.measureText(text).width > right) text = `${text.slice(0, -2)}…`;
    const y = axis.c2p(row);
    if (y >= 0 && y <= axis._length) pen.fillText(text, right, axis._offset + y);
  });
}

function write(pen, { size, family, color }, textAlign) {
  Object.assign(pen, { font: `${size}px ${family}`, fillStyle: color, textAlign, textBaseline: "middle" });
}
