// Draws a Plotly chart in place, keeping its zoom. Plotly takes about 30 ms for each chart, which
// is too slow for a drag. So a frame that fits the axes on show has only its marks painted, on a
// canvas over those axes; any other frame goes to Plotly.

const AXIS = /^[xy]axis\d*$/;
const DASHES = { dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1] };
const INCIDENTAL = new Set(["customdata", "hovertemplate", "showlegend"]); // to a trace, in a drag
const HEADROOM = 1.3; // for bars to grow into, once a drag has had their axis laid out afresh
const LEAST_FILL = 0.3; // of an axis that the marks must reach along, or it is laid out afresh

export default async function ({ parentElement, data }) {
  while (!window.Plotly) await new Promise((loaded) => setTimeout(loaded, 20));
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
  }

  function draw() {
    if (!plot.clientWidth) return;
    const spec = frame ?? JSON.parse(own);
    const titles = (each) => JSON.stringify([each.layout.xaxis?.title, each.layout.yaxis?.title]);
    if (drawn && titles(drawn) !== titles(spec)) zoom = {};
    const isNew = !drawn;
    const { data, layout } = structuredClone(spec);
    if (frame && layout.meta?.rows && layout.xaxis.range) layout.xaxis.range[1] *= HEADROOM;
    for (const [axis, range] of Object.entries(zoom)) layout[axis] = { ...layout[axis], range };
    [drawn, ownIsDrawn] = [spec, !frame];
    uncover();
    const config = { displayModeBar: false, doubleClick: false };
    window.Plotly.react(plot, data, { ...layout, width: plot.clientWidth }, config);
    if (isNew) {
      plot.on("plotly_relayout", (changes) => {
        for (const axis of Object.keys(changes).map((each) => each.split(".range")[0])) {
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
    } else if (drawn && outline(spec) === outline(drawn) && paint(plot, canvas, spec, drawn, zoom)) {
      if (canvas.isConnected) return;
      plot.querySelector(".main-svg").after(canvas);
      plot.dataset.painted = spec.layout.meta?.rows ? "rows" : "marks";
    } else draw();
  };
  const resizing = new ResizeObserver(() => plot.clientWidth !== plot.layout?.width && draw());
  resizing.observe(plot);
  plot.close = () => {
    resizing.disconnect();
    window.Plotly.purge(plot);
  };
  return plot;
}

// Returns all of a chart that painting cannot change.
function outline({ data, layout }) {
  const painted = (key, value) =>
    INCIDENTAL.has(key) ? undefined : Array.isArray(value) ? value.length > 0 : value;
  const movable = ["range", "x0", "x1", ...(layout.meta?.rows ? ["meta", "ticktext", "tickvals"] : [])];
  const fitted = (key, value) => (movable.includes(key) ? undefined : value);
  return data.map((trace) => JSON.stringify(trace, painted)) + JSON.stringify(layout, fitted);
}

// Paints the marks against the axes on show, and tells whether they fit those.
function paint(plot, canvas, spec, drawn, zoom) {
  const full = plot._fullLayout;
  const [width, height] = [full.width, full.height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  const reached = new Map(); // the first and last pixel painted along each axis
  const stacked = []; // where each row's last bar ended
  for (const look of plot._fullData.filter((each) => each.visible === true)) {
    const trace = spec.data[look.index];
    const axes = [look.xaxis, look.yaxis].map((id) => full[id.replace(/^./, "$&axis")]);
    const isBars = look.type === "bar" && look.orientation === "h" && spec.layout.meta?.rows;
    const isLine = look.type === "scatter" && [undefined, "linear"].includes(look.line?.shape);
    const canPaint = (isBars || isLine) && ["none", "toself", undefined].includes(look.fill);
    if (!canPaint || axes.some((axis) => !["linear", "log"].includes(axis.type))) return false;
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
    const [wanted, shown] = [spec, drawn].map((each) => each.layout[name]?.range?.join());
    const fits = first >= -1 && last <= length + 1 && last - first >= LEAST_FILL * length;
    return fits || zoom[name] || (wanted && wanted === shown);
  });
}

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
  pen.setLineDash((DASHES[dash] ?? []).map((each) => each * Math.max(width, 3)));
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
