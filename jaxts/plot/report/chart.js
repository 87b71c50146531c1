// Drawing one chart as SVG, with a cursor and a zoom for the pointer and the keyboard.

const PIXELS_PER_POINT = 1.25;
const CROWD_OF_MARKS = 40;
const SHAPES = {
  o: "M-1,0a1,1 0 1,0 2,0a1,1 0 1,0 -2,0",
  s: "M-.9,-.9H.9V.9H-.9Z",
  D: "M0,-1.25L1.25,0L0,1.25L-1.25,0Z",
  "^": "M0,-1.2L1.15,.9H-1.15Z",
  v: "M0,1.2L1.15,-.9H-1.15Z",
};
const BAND = { fill: data.styles.interval.color, opacity: 0.35 };

function parseNumbers(text) {
  return text.split(",").map((cell) => (cell ? Number(cell) : NaN));
}

function unpack(packed) {
  const [unit, steps] = data.calendars[packed.calendar];
  let time = 0;
  const times = steps ? parseNumbers(steps).map((step) => (time += step)) : [];
  const layer = (label, style, values) => ({
    label, style: data.styles[style], values: parseNumbers(values),
  });
  const [label, lower, upper] = packed.band ?? [];
  return {
    ...packed,
    unit,
    times: unit === "day" ? times.map((days) => days * DAY) : times,
    lines: packed.lines.map((line) => layer(...line)).filter((l) => l.values.some(Number.isFinite)),
    marks: packed.marks.map(([name, style, slots, ys]) => ({ ...layer(name, style, ys), slots })),
    band: packed.band && { label, lower: parseNumbers(lower), upper: parseNumbers(upper) },
  };
}

function valueRange(chart, first, last) {
  const curves = chart.lines.map((line) => line.values);
  if (chart.band) curves.push(chart.band.lower, chart.band.upper);
  let low = chart.baseline ?? Infinity;
  let high = chart.baseline ?? -Infinity;
  for (const values of curves) {
    for (let slot = first; slot <= last; slot++) {
      if (values[slot] < low) low = values[slot];
      if (values[slot] > high) high = values[slot];
    }
  }
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.07 || Math.abs(high) * 0.05 || 1;
  return [low - margin, high + margin];
}

function scale(low, high, from, to) {
  return (value) => (high > low ? from + ((value - low) / (high - low)) * (to - from) : (from + to) / 2);
}

// The unbroken runs of a curve, as slots. Of each pixel's points only the extremes are kept.
function runs(values, first, last, x) {
  const all = [[]];
  for (let slot = first; slot <= last; ) {
    if (Number.isNaN(values[slot])) {
      if (all.at(-1).length) all.push([]);
      slot++;
      continue;
    }
    const pixel = Math.floor(x(slot));
    let [lowest, highest] = [slot, slot];
    for (; slot <= last && !Number.isNaN(values[slot]) && Math.floor(x(slot)) === pixel; slot++) {
      if (values[slot] < values[lowest]) lowest = slot;
      if (values[slot] > values[highest]) highest = slot;
    }
    all.at(-1).push(...new Set([Math.min(lowest, highest), Math.max(lowest, highest)]));
  }
  return all.filter((run) => run.length);
}

function stroke(style, path, weight = PIXELS_PER_POINT) {
  const width = style.width * weight;
  return svg("path", {
    d: path, fill: "none", stroke: style.color, "stroke-width": width, "stroke-linejoin": "round",
    "stroke-dasharray": style.dashes.map((dash) => dash * width).join(" ") || "none",
  });
}

function marker(style, x, y, radius) {
  return svg("path", {
    class: "mark", d: SHAPES[style.marker], transform: `translate(${x},${y}) scale(${radius})`,
    fill: style.is_hollow ? "#fff" : style.color, stroke: style.is_hollow ? style.color : "#222",
    "stroke-width": style.is_hollow ? 0.3 : 0.14,
  });
}

function layers(chart, first, last, x, y, isSmall) {
  const point = (values) => (slot) => `${x(slot).toFixed(1)},${y(values[slot]).toFixed(1)}`;
  const shapes = [];
  if (chart.band) {
    const { lower, upper } = chart.band;
    const known = lower.map((value, slot) => value + upper[slot]);
    for (const run of runs(known, first, last, x)) {
      const d = `M${[...run.map(point(upper)), ...run.map(point(lower)).reverse()].join("L")}`;
      const bar = run.length > 1 ? {} : { stroke: BAND.fill, "stroke-width": isSmall ? 3 : 9 };
      shapes.push(svg("path", { d, ...BAND, ...bar }));
    }
  }
  for (const { style, values } of chart.lines) {
    // A value between two gaps has no line to lie on, so it gets a short one of its own.
    const path = runs(values, first, last, x)
      .map((run) => `M${run.map(point(values)).join("L")}${run.length > 1 ? "" : "m-1.5,0h3"}`);
    shapes.push(stroke(style, path.join(""), isSmall ? 0.75 : PIXELS_PER_POINT));
  }
  const visible = chart.marks.flatMap(({ style, slots, values }) =>
    slots.map((slot, index) => ({ style, slot, value: values[index] })),
  ).filter(({ slot, value }) => slot >= first && slot <= last && !Number.isNaN(value));
  const isCrowded = visible.length > (isSmall ? CROWD_OF_MARKS / 3 : CROWD_OF_MARKS);
  if (isSmall && isCrowded) return shapes;
  const radius = isSmall ? 2.2 : isCrowded ? 3.3 : 5;
  return shapes.concat(visible.map((one) => marker(one.style, x(one.slot), y(one.value), radius)));
}

function sparkline(packed) {
  const chart = unpack(packed);
  const last = chart.times.length - 1;
  const x = scale(chart.times[0], chart.times[last], 3, 127);
  const y = scale(...valueRange(chart, 0, last), 25, 1);
  const shapes = layers(chart, 0, last, (slot) => x(chart.times[slot]), y, true);
  return svg("svg", { class: "sparkline", viewBox: "0 0 130 26", "aria-hidden": true }, shapes);
}

function legend(chart) {
  const entry = (label, shape) => html("span", {}, svg("svg", { viewBox: "0 0 26 12" }, shape), label);
  const entries = chart.lines.map((line) => entry(chart.quantity || line.label, stroke(line.style, "M0,6H26")));
  if (chart.band) entries.push(entry(chart.band.label, svg("path", { d: "M0,0H26V12H0Z", ...BAND })));
  entries.push(...chart.marks.map((marks) => entry(marks.label, marker(marks.style, 17, 6, 4.5))));
  if (!chart.lines.length) entries.push(html("span", { class: "note" }, `${chart.quantity} no values`));
  if (chart.times.length < chart.periods) {
    const kept = `the highs and lows of ${counted(chart.periods)} periods`;
    entries.push(html("span", { class: "note" }, kept));
  }
  return html("figcaption", {}, entries);
}

function readout(chart, slot) {
  const parts = [timeText(chart.times[slot], chart.unit)];
  for (const { label, values } of chart.lines) {
    if (!Number.isNaN(values[slot])) parts.push(`${label} ${numberText(values[slot])}`);
  }
  if (chart.band && Number.isFinite(chart.band.lower[slot])) {
    const { label, lower, upper } = chart.band;
    parts.push(`${label} ${numberText(lower[slot])} to ${numberText(upper[slot])}`);
  }
  parts.push(...chart.marks.filter((marks) => marks.slots.includes(slot)).map((one) => one.label));
  return parts.join(" · ");
}

// The charts of one series, which share their width, their zoom and their left margin.
function figures(packedCharts, name, width, heights) {
  const charts = packedCharts.map(unpack);
  const zoom = { from: -Infinity, to: Infinity };
  const longest = (chart) => Math.max(
    0, ...numberTicks(...valueRange(chart, 0, chart.times.length - 1), 6).map(([, text]) => text.length),
  );
  const left = 22 + 7 * Math.max(4, ...charts.map(longest));
  const redraw = () => plots.forEach((plot) => plot.draw());
  const plots = charts.map(
    (chart, index) => new Plot(chart, name, { width, height: heights[index], left }, zoom, redraw),
  );
  redraw();
  return plots.map((plot) => plot.figure);
}

class Plot {
  constructor(chart, name, box, zoom, redraw) {
    Object.assign(this, { chart, zoom, redraw, slot: chart.times.length - 1, dragStart: null });
    this.box = { ...box, right: box.width - 28, top: 6, bottom: box.height - 22 };
    this.image = svg("svg", {
      class: "chart", viewBox: `0 0 ${box.width} ${box.height}`, tabindex: 0, role: "img",
      "aria-label": `Chart of ${name} ${chart.quantity}`,
    });
    this.cursor = svg("rect", { class: "cursor", y: this.box.top, height: box.height - 28, opacity: 0.3 });
    this.readout = html("div", { class: "readout", "aria-live": "polite" });
    this.figure = html("figure", {}, legend(chart));
    if (!chart.lines.length) return;
    this.figure.append(this.image, this.readout);
    this.listen();
  }

  draw() {
    const { times, unit, baseline, lines } = this.chart;
    const { left, right, top, bottom } = this.box;
    if (!lines.length) return;
    this.first = Math.max(0, times.findIndex((time) => time >= this.zoom.from));
    this.last = Math.max(this.first, times.findLastIndex((time) => time <= this.zoom.to));
    const [start, end] = [times[this.first], times[this.last]];
    const [low, high] = valueRange(this.chart, this.first, this.last);
    const [x, y] = [scale(start, end, left + 8, right), scale(low, high, bottom, top)];
    this.x = (slot) => x(times[slot]);
    const rule = (d, color) => svg("path", { d, stroke: color });
    const dates = end > start
      ? timeTicks(start, end, (right - left) / 85, unit) : [[start, timeText(start, unit)]];
    this.image.replaceChildren(svg("g", {},
      numberTicks(low, high, Math.max(5.5, (bottom - top) / 36)).flatMap(([at, text]) => [
        rule(`M${left},${y(at)}H${right}`, "#e6e6e6"),
        svg("text", { x: left - 6, y: y(at) + 4, "text-anchor": "end" }, text),
      ]),
      dates.flatMap(([at, text]) => [
        rule(`M${x(at)},${bottom}v4`, "#8a8a8a"),
        svg("text", { x: x(at), y: bottom + 17, "text-anchor": "middle" }, text),
      ]),
      rule(`M${left},${bottom}H${right}`, "#8a8a8a"),
      baseline === null ? [] : rule(`M${left},${y(baseline)}H${right}`, "#8a8a8a"),
      layers(this.chart, this.first, this.last, this.x, y, false),
      this.cursor,
    ));
    this.hideCursor();
  }

  listen() {
    const on = (type, action) => this.image.addEventListener(type, action);
    on("pointermove", (event) => this.point(this.nearest(event)));
    on("pointerdown", (event) => {
      this.dragStart = this.nearest(event);
      this.image.setPointerCapture(event.pointerId);
    });
    on("pointerup", (event) => {
      const [start, end] = [this.dragStart, this.nearest(event)];
      this.dragStart = null;
      if (start !== null && Math.abs(this.x(end) - this.x(start)) > 8) {
        this.show(Math.min(start, end), Math.max(start, end));
      }
    });
    on("pointercancel", () => (this.dragStart = null));
    on("dblclick", () => this.show(0, Infinity));
    on("pointerleave", () => this.hideCursor());
    on("blur", () => this.hideCursor());
    on("keydown", (event) => this.press(event));
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const span = this.last - this.first;
    const step = event.shiftKey ? Math.ceil(span / 20) : 1;
    const around = (reach) => this.show(this.slot - reach, this.slot + reach);
    const closer = () => around(Math.max(3, Math.floor(span / 4)));
    const action = {
      ArrowLeft: () => (this.slot -= step),
      ArrowRight: () => (this.slot += step),
      Home: () => (this.slot = this.first),
      End: () => (this.slot = this.last),
      "+": closer,
      "=": closer,
      "-": () => around(2 * span),
      Escape: () => this.show(0, Infinity),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
    this.point(Math.min(Math.max(this.slot, this.first), this.last));
  }

  nearest(event) {
    const frame = this.image.getBoundingClientRect();
    const at = ((event.clientX - frame.left) * this.box.width) / frame.width;
    let slot = this.first;
    while (slot < this.last && this.x(slot) + this.x(slot + 1) < 2 * at) slot++;
    return slot;
  }

  show(first, last) {
    const { times } = this.chart;
    Object.assign(this.zoom, { from: times[first] ?? -Infinity, to: times[last] ?? Infinity });
    this.redraw();
  }

  point(slot) {
    this.slot = slot;
    const [from, to] = [this.x(this.dragStart ?? slot), this.x(slot)];
    filled(this.cursor, { x: Math.min(from, to) - 0.5, width: Math.abs(to - from) + 1 }, []);
    this.readout.textContent = readout(this.chart, slot);
  }

  hideCursor() {
    this.cursor.setAttribute("width", 0);
    this.readout.textContent = "";
  }
}
