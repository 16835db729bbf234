"use strict";
const MAX_POINTS = 3000, MAX_EVENTS = 600, MAX_SHADES = 60, MAX_DASHED = 1500;
const COLOURS = ["#0072B2", "#E69F00", "#009E73"], DASHES = ["solid", "dot", "dash"];
const SHADES = { walking: "#0072B2", gap: "#000", fault: "#E69F00", excluded: "#D55E00", "dropped cycle": "#CC79A7" };
const SYMBOLS = { heel_strike: "triangle-down", toe_off: "circle-open" };
const byId = (id) => document.getElementById(id);
const trials = JSON.parse(byId("data").textContent), plot = byId("plot");
const TICK_STEPS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const hidden = new Set(); // the names of the traces that the reader has switched off
let trial;

// Returns a time in the trial as local date and clock time: 2025-01-06 04:32:07.38.
function clockTime(time) {
  const [, offset] = trial.clock.findLast(([from]) => from <= time) ?? trial.clock[0];
  return new Date(Math.round((time + offset) * 100) * 10).toISOString().slice(0, 22).replace("T", " ");
}

// The axis always counts seconds, as exclusions do. With a clock, its labels are dates and clock times.
function timeAxis([from, to]) {
  if (!trial.clock.length) return { title: { text: "seconds from the start of the trial" }, exponentformat: "none" };
  const step = TICK_STEPS.find((size) => (to - from) / size < plot.clientWidth / 130) ?? 86400;
  const [, offset] = trial.clock.findLast(([start]) => start <= from) ?? trial.clock[0];
  const first = Math.ceil((from + offset) / step) * step - offset;
  const tickvals = Array.from({ length: Math.floor((to - first) / step) + 1 }, (_, n) => first + n * step);
  const times = tickvals.map(clockTime), end = step < 1 ? 22 : step < 60 ? 19 : 16;
  const ticktext = times.map((text, n) =>
    text.slice(11, end) + (times[n - 1]?.startsWith(text.slice(0, 10)) ? "" : `<br>${text.slice(0, 10)}`));
  return { title: { text: "clock time" }, tickvals, ticktext, tickangle: 0 };
}

function hover(trace) {
  if (!trial.clock.length) return {};
  const customdata = trace.x.map((time) => (time === null ? "" : clockTime(time)));
  const value = trace.text ? "%{text}" : typeof trace.y[0] === "number" ? "%{y:.2f}" : "%{y}";
  return { customdata, hovertemplate: `%{customdata}<br>${value}<extra>%{fullData.legendgroup}</extra>` };
}

async function decoded(text, Type) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function unpack(sensor) {
  if (sensor.times) return;
  const steps = await decoded(sensor.ticks, Float64Array);
  let tick = 0;
  sensor.isFirst = await decoded(sensor.firsts, Uint8Array);
  for (const channel of sensor.channels)
    channel.values = await Promise.all(channel.axes.map((axis) => decoded(axis, Int16Array)));
  sensor.times = steps.map((step) => (tick += step) / sensor.rate);
}

function lowerBound(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Returns every visible sample or, if there are too many, the minimum and maximum of each time slice.
function line(sensor, values, scale, first, last, slice) {
  const x = [], y = [], { times, isFirst } = sensor;
  for (let start = first, end; start < last; start = end) {
    let low = start, high = start;
    for (end = start + 1; end < last && times[end] - times[start] < slice; end++) {
      if (values[end] < values[low]) low = end;
      if (values[end] > values[high]) high = end;
    }
    if (isFirst[start] && start > first) { x.push(null); y.push(null); }
    for (const row of new Set([Math.min(low, high), Math.max(low, high)])) {
      x.push(times[row]);
      y.push(values[row] * scale);
    }
  }
  return { x, y };
}

function signalPanels(sensor, [from, to], notices) {
  const { times } = sensor;
  const first = Math.max(lowerBound(times, from) - 1, 0);
  const last = Math.min(lowerBound(times, to) + 1, times.length);
  const slice = last - first > MAX_POINTS ? (2 * (to - from)) / MAX_POINTS : 0;
  if (slice) notices.add(`Thinned to the minimum and maximum of each ${seconds(slice)}: zoom in.`);
  if (slice < sensor.thinnedStep && sensor.thinned.some(([a, b]) => a < to && b > from))
    notices.add(`In the lane "thinned", this page holds only the minimum and maximum of each ` +
      `${seconds(sensor.thinnedStep)}. For all samples, view a part with --start and --end.`);
  const panels = sensor.channels.map((channel) => ({
    title: `${sensor.name.replace("_", " ")}<br>${channel.unit}`,
    height: 150,
    traces: channel.values.map((values, n) => ({
      ...line(sensor, values, channel.scale, first, last, slice),
      name: channel.names[n],
      mode: "lines",
      line: { color: COLOURS[n], width: 1.2, dash: last - first > MAX_DASHED ? "solid" : DASHES[n] },
    })),
  }));
  const { values, scale } = sensor.channels[0];
  for (const [kind, events] of Object.entries(sensor.events)) {
    const span = [lowerBound(events.times, from), lowerBound(events.times, to)];
    if (span[1] - span[0] > MAX_EVENTS) { notices.add("Zoom in to see the gait events."); continue; }
    const x = events.times.slice(...span);
    const y = x.map((time) => values[0][Math.min(lowerBound(times, time), times.length - 1)] * scale);
    const marker = { symbol: SYMBOLS[kind], color: "#000", size: x.length > 100 ? 4 : 8 };
    const name = kind.replace("heel_", "heel ").replace("_", "-");
    panels[0].traces.push({ x, y, marker, name, text: events.sides.slice(...span), mode: "markers" });
  }
  return panels;
}

function lanesInView([from, to]) {
  const thinned = trial.sensors.flatMap((s) => s.thinned.map(([a, b]) => [a, b, s.name]));
  const lanes = Object.entries(thinned.length ? { ...trial.lanes, thinned } : trial.lanes);
  return lanes.map(([name, spans]) => [name, spans.filter(([a, b]) => a < to && b > from)]);
}

function lanePanel(lanes, [from, to]) {
  const shortest = (to - from) / 700;
  const traces = lanes.map(([name, spans]) => ({
    x: spans.flatMap(([a, b]) => [Math.max(a, from), Math.max(Math.min(b, to), a + shortest), null]),
    y: spans.flatMap(() => [name, name, null]),
    text: spans.flatMap(([, , text]) => [text, text, null]),
    mode: "lines",
    line: { width: 10, color: SHADES[name] || "#566370" },
    hoverinfo: "text+x",
    connectgaps: false,
  }));
  const names = lanes.map(([name]) => name);
  const axis = { type: "category", categoryarray: names, dtick: 1, range: [names.length - 0.4, -0.6] };
  return { height: 20 * lanes.length + 22, traces, axis };
}

function estimatePanel(estimates, [from, to], notices) {
  const { times, maxHalfLength, spans } = estimates;
  const first = lowerBound(times, from - maxHalfLength), count = lowerBound(times, to + maxHalfLength) - first;
  const every = Math.ceil(count / 1000) || 1;
  if (every > 1) notices.add(`One in ${every} of the estimates is drawn.`);
  const rows = Array.from({ length: Math.ceil(count / every) }, (_, n) => first + n * every)
    .filter((row) => spans[row][0] < to && spans[row][1] > from);
  const traces = [false, true].map((isUnfamiliar) => {
    const own = rows.filter((row) => estimates.isUnfamiliar[row] === isUnfamiliar);
    const lengths = (ends) => own.map((r) => (ends[r] === null ? 0 : Math.abs(ends[r] - estimates.values[r])));
    const interval = { array: lengths(estimates.highs), arrayminus: lengths(estimates.lows) };
    return {
      // Each point is placed at the middle of the visible part of its frame.
      x: own.map((row) => (Math.max(spans[row][0], from) + Math.min(spans[row][1], to)) / 2),
      y: own.map((row) => estimates.values[row]),
      name: isUnfamiliar ? "unfamiliar estimate" : "estimate, with any 90% interval",
      mode: "markers",
      marker: { symbol: isUnfamiliar ? "x" : "circle", color: isUnfamiliar ? "#8A939B" : "#0072B2" },
      error_y: { ...interval, visible: estimates.isNumber, width: 0, thickness: 1, color: "#9CC3DB" },
    };
  });
  if (estimates.threshold !== null) {
    traces[0].name = "score of the whole walk";
    const line = { color: "#D55E00", dash: "dash", width: 1 };
    traces.push({ x: [from, to], y: [estimates.threshold, estimates.threshold], name: "alert threshold", mode: "lines", line });
  }
  const axis = estimates.isNumber ? { rangemode: "tozero" } : { type: "category", categoryorder: "category descending" };
  return { title: estimates.name, height: 150, traces, axis };
}

function draw(range) {
  const notices = new Set(), lanes = lanesInView(range);
  const panels = [
    ...(lanes.length ? [lanePanel(lanes, range)] : []),
    ...trial.sensors.flatMap((sensor) => signalPanels(sensor, range, notices)),
    ...trial.estimates.map((estimates) => estimatePanel(estimates, range, notices)),
  ];
  const height = panels.reduce((sum, panel) => sum + panel.height, 0);
  const layout = {
    height: height + 110,
    margin: { l: 70, r: 20, t: 40, b: 70 },
    font: { family: "system-ui, sans-serif", color: "#1c2630" },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { range: [...range], anchor: "free", position: 0, zeroline: false, ...timeAxis(range) },
    shapes: lanes
      .filter(([name, spans]) => SHADES[name] && spans.length <= MAX_SHADES)
      .flatMap(([name, spans]) => spans.map(([x0, x1]) => ({
        type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below",
        fillcolor: SHADES[name], opacity: name === "walking" ? 0.06 : 0.14, line: { width: 0 },
      }))),
  };
  const traces = [], named = new Set();
  for (const { name, visible, showlegend } of plot.data ?? [])
    if (showlegend) hidden[visible === "legendonly" ? "add" : "delete"](name);
  let top = height;
  panels.forEach((panel, n) => {
    const domain = [(top - panel.height + 16) / height, top / height];
    layout[`yaxis${n ? n + 1 : ""}`] = { domain, title: { text: panel.title }, fixedrange: true, automargin: true, ...panel.axis };
    top -= panel.height;
    for (const trace of panel.traces) {
      const showlegend = Boolean(trace.name && trace.x.length) && !named.has(trace.name);
      if (showlegend) named.add(trace.name);
      const visible = trace.name && hidden.has(trace.name) ? "legendonly" : true;
      traces.push({ ...trace, ...hover(trace), yaxis: `y${n ? n + 1 : ""}`, legendgroup: trace.name, showlegend, visible });
    }
  });
  const thinning = [...notices].filter((text) => /hinned/.test(text)).length ? [] : ["Every sample in view is drawn."];
  const start = trial.clock.length ? `, from ${clockTime(range[0]).slice(0, 19)}` : "";
  byId("status").textContent = [`${seconds(range[1] - range[0])} in view${start}.`, ...thinning, ...notices].join(" ");
  offerExclusion(range);
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  return Plotly.react(plot, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons, doubleClick: "autosize" });
}

function offerExclusion([from, to]) {
  const key = Object.entries(trial.key).map(([name, text]) => `${name}: ${JSON.stringify(text)}`);
  const span = `start_s: ${Math.max(from, 0).toFixed(1)}, end_s: ${to.toFixed(1)}`;
  const reason = JSON.stringify(byId("reason").value.trim() || byId("reason").placeholder);
  byId("exclude").hidden = !key.length;
  byId("exclude").querySelector("pre").textContent = `exclude:\n  - {${key.join(", ")}, ${span}, reason: ${reason}}\n`;
}

function seconds(time) {
  const [size, unit] = time > 7200 ? [3600, "h"] : time > 300 ? [60, "min"] : [1, "s"];
  return `${Number((time / size).toPrecision(3))} ${unit}`;
}

async function show(number) {
  await Promise.all(trials[number].sensors.map(unpack));
  trial = trials[number];
  byId("trial").selectedIndex = number;
  byId("title").textContent = trial.title;
  byId("notes").hidden = !trial.notes.length;
  const items = trial.notes.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  byId("notes").firstChild.replaceChildren(...items);
  await draw(trial.range);
}

byId("trial").addEventListener("change", (event) => show(event.target.selectedIndex));
byId("reason").addEventListener("input", () => offerExclusion(plot.layout.xaxis.range));
show(0).then(() => plot.on("plotly_relayout", (change) => {
  if (change["xaxis.autorange"]) draw(trial.range);
  else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) draw(plot.layout.xaxis.range);
}));
