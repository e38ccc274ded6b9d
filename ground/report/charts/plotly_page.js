// Draws, saves and prints a page's figures, links their time axes, and plays the 3-D views.
// plotly_page.py writes the data.
"use strict";

function unpack({ kind, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new (kind === "f4" ? Float32Array : Float64Array)(bytes.buffer);
}

const read = (id, revive) => JSON.parse(document.getElementById(id).textContent, (_, value) => revive(value));
const shared = read("shared", (value) => (value?.kind ? unpack(value) : value));
const figures = read("figures", (value) => shared[value?.shared] ?? value);
const plots = [...document.querySelectorAll(".plot")];
const figureOf = (plot) => figures[plot.dataset.figure];

// A saved picture leaves the page behind, so it takes the page's title and its own heading with it.
function save(plot) {
  const heading = plot.parentNode.querySelector("h3") ?? plot.closest("section").querySelector("h2");
  const view = plot.closest(".tabs")?.querySelector('[aria-pressed="true"]');
  const names = [document.title, view?.textContent, heading.textContent].filter(Boolean);
  const text = names.join(" · ").replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads markup
  const title = { text, font: { size: 14 }, x: 0.01, y: 1, yanchor: "top", pad: { t: 12 } };
  const margin = { ...plot.layout.margin, t: 80 };
  const layout = { ...plot.layout, title, margin, showlegend: true };
  const filename = names.join("-").replace(/[^\p{L}\p{N}]+/gu, "-");
  const size = { width: Math.max(plot.clientWidth, 800), height: plot.clientHeight + 60, scale: 2 };
  return Plotly.downloadImage({ data: plot.data, layout }, { format: "png", filename, ...size });
}

// The buttons are listed, because Plotly's own choice may include one that uploads the chart.
const SAVE = { name: "save", title: "Save as a picture", icon: Plotly.Icons.camera, click: save };
const BUTTONS_2D = ["zoom2d", "pan2d", "autoScale2d", "resetScale2d", SAVE];
const BUTTONS_3D = ["tableRotation", "pan3d", "zoom3d", "resetCameraLastSave3d", SAVE];

// A figure is drawn when it first nears the screen, so that a long page opens at once.
async function draw(plot) {
  if (plot.dataset.state) return;
  plot.dataset.state = "drawing";
  const figure = figureOf(plot);
  await Plotly.newPlot(plot, figure.data, structuredClone(figure.layout), {
    modeBarButtons: [figure.layout.scene ? BUTTONS_3D : BUTTONS_2D],
    displaylogo: false,
    doubleClick: "reset",
    responsive: true,
    scrollZoom: false,
    showTips: false,
  });
  if (figure.linked) await link(plot);
  if (figure.playback) await addPlayer(plot, figure.playback);
  plot.dataset.state = "drawn";
}

const nearScreen = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)),
  { rootMargin: "200px" },
);
plots.forEach((plot) => nearScreen.observe(plot));

// Printing. A plot does not follow the paper's width as text does, so the page takes a fixed width first.
// The browser prints as soon as the listener is done, so nothing here may wait for a timer or a frame.

let onScreen = new Map(); // the ranges of each plot to scale, which every change of shape would widen

addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  onScreen = new Map(plots.filter((plot) => plot.offsetParent).map((plot) => [plot, scaledRanges(plot)]));
  onScreen.forEach(async (_, plot) => {
    await (plot.dataset.state ? Plotly.relayout(plot, { autosize: true }) : draw(plot));
    // WebGL would paint at the next frame, and Plotly has no public way to hasten that.
    plot._fullLayout.scene?._scene?.glplot?.redraw();
  });
});
addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  onScreen.forEach((ranges, plot) => Plotly.relayout(plot, { autosize: true, ...ranges }));
});

function scaledRanges(plot) {
  const { xaxis, yaxis } = plot.layout ?? figureOf(plot).layout;
  if (!(yaxis?.scaleanchor && xaxis.range && yaxis.range)) return {};
  return { "xaxis.range": [...xaxis.range], "yaxis.range": [...yaxis.range] };
}

// Time plots share one range and one cursor.

const linked = [];
let timeRange = null; // until a zoom, each plot has the range that it opened with

// A trace's values within a span of time, with those at which its line crosses either end.
function* valuesIn({ x, y, mode, line }, [from, to]) {
  for (let at = 0; at < x.length; at++) {
    if (from <= x[at] && x[at] <= to) yield y[at];
    for (const end of mode.includes("lines") ? [from, to] : []) {
      const share = (end - x[at]) / (x[at + 1] - x[at]);
      if (share > 0 && share < 1) yield line.shape === "hv" ? y[at] : y[at] + share * (y[at + 1] - y[at]);
    }
  }
}

// The vertical range that holds what is in view, or null if nothing is. A log axis takes exponents.
function fittedRange(plot) {
  const scaled = plot.layout.yaxis.type === "log" ? Math.log10 : Number;
  let [low, high] = [Infinity, -Infinity];
  for (const trace of plot.data) {
    if (trace.yaxis || trace.visible === "legendonly") continue; // the events have an axis of their own
    for (const value of valuesIn(trace, timeRange)) {
      const y = scaled(value);
      if (Number.isFinite(y)) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
  }
  const room = 0.08 * (high - low || Math.abs(high) || 1);
  return low <= high ? [low - room, high + room] : null;
}

const wantedTimes = (plot) => timeRange ?? figureOf(plot).layout.xaxis.range;

function follow(plot) {
  const { layout, fits_y } = figureOf(plot);
  const y = (timeRange && fits_y && fittedRange(plot)) || layout.yaxis.range;
  const vertical = y ? { "yaxis.range": [...y] } : { "yaxis.autorange": true };
  return Plotly.relayout(plot, { "xaxis.range": [...wantedTimes(plot)], ...vertical });
}

async function link(plot) {
  if (timeRange) await follow(plot);
  linked.push(plot);
  plot.on("plotly_relayout", (change) => {
    const times = plot.layout.xaxis.range;
    if (String(times) === String(wantedTimes(plot))) return;
    const isReset = change["xaxis.autorange"] || String(times) === String(figureOf(plot).layout.xaxis.range);
    timeRange = isReset ? null : [...times];
    // A reader who drags a box has chosen that plot's vertical range too.
    const chosen = !isReset && "yaxis.range[0]" in change ? plot : null;
    linked.filter((other) => other !== chosen).forEach(follow);
  });
  plot.on("plotly_restyle", () => timeRange && follow(plot)); // the legend has hidden or shown a line

  plot.appendChild(document.createElement("div")).className = "cursor";
  plot.addEventListener("mousemove", (event) => {
    const { l, r } = plot.layout.margin;
    const [from, to] = plot.layout.xaxis.range;
    const share = (event.clientX - plot.getBoundingClientRect().left - l) / (plot.clientWidth - l - r);
    showCursor(from + share * (to - from));
  });
  plot.addEventListener("mouseleave", () => showCursor(NaN));
}

function showCursor(time) {
  for (const plot of linked) {
    const { l, r } = plot.layout.margin;
    const [from, to] = plot.layout.xaxis.range;
    const share = (time - from) / (to - from);
    const style = plot.querySelector(".cursor").style;
    style.display = share >= 0 && share <= 1 ? "block" : "none";
    style.left = `calc(${l}px + ${share} * (100% - ${l + r}px))`;
  }
}

// Tabs. A browser allows few WebGL contexts, so a 3-D view gives up its own while it is hidden.

for (const tabs of document.querySelectorAll(".tabs")) {
  const buttons = [...tabs.querySelectorAll(":scope > .choices > button")];
  const panes = [...tabs.querySelectorAll(":scope > .pane")];
  const choose = (chosen) =>
    panes.forEach((pane, at) => {
      pane.hidden = at !== chosen;
      buttons[at].setAttribute("aria-pressed", at === chosen);
      for (const plot of pane.querySelectorAll('.plot[data-state="drawn"]')) {
        if (!pane.hidden) Plotly.Plots.resize(plot);
        else if (figureOf(plot).layout.scene) release(plot);
      }
    });
  buttons.forEach((button, at) => button.addEventListener("click", () => choose(at)));
}

function release(plot) {
  plot.parentNode.querySelector(".player")?.remove();
  Plotly.purge(plot);
  delete plot.dataset.state;
}

// Playback. scene.py describes the fields of `playback`.

const PLAY_MS = 20000;

// The index of the last time that is not after `time`.
function indexAt(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

function interpolate(times, columns, time) {
  const at = indexAt(times, time);
  const next = Math.min(at + 1, times.length - 1);
  const share = next > at ? Math.max(0, (time - times[at]) / (times[next] - times[at])) : 0;
  return columns.map((column) => column[at] + share * (column[next] - column[at]));
}

// The points of each moving trace: the chaser's centre of mass, and then each part of each body.
function movingPoints(playback, time) {
  const centre = interpolate(playback.times, playback.position, time);
  const parts = playback.bodies.flatMap((body) => {
    const row = indexAt(body.times, time);
    const turned = (point, i) => point.reduce((sum, part, j) => sum + part * body.axes[j][i][row], 0);
    const place = (point) => centre.map((value, i) => (body.moves ? value : 0) + turned(point, i));
    return body.parts.map((points) => points.map(place));
  });
  return [[centre], ...parts];
}

function readout(playback, time) {
  const [range] = interpolate(playback.times, [playback.range], time);
  const figure = (value, digits) =>
    value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const modes = playback.modes.filter(([, from]) => from <= time);
  const parts = [`t = ${figure(time, 0)} s`, `range ${figure(range, range < 100 ? 2 : 0)} m`, modes.at(-1)?.[0]];
  return parts.filter(Boolean).join(" · ");
}

async function addPlayer(plot, playback) {
  const player = plot.parentNode.appendChild(document.createElement("div"));
  player.className = "player";
  const [button, slider, output] = ["button", "input", "output"].map((tag) =>
    player.appendChild(document.createElement(tag)),
  );
  const [first, last] = [playback.times[0], playback.times.at(-1)];
  Object.assign(slider, { type: "range", step: "any", min: first, max: last, ariaLabel: "Time" });
  slider.value = playback.opens;

  async function show() {
    const time = +slider.value;
    output.textContent = readout(playback, time);
    for (const [trace, from, to] of playback.zones) {
      const visible = from <= time && time <= to;
      if (plot.data[trace].visible !== visible) await Plotly.restyle(plot, { visible }, trace);
    }
    const moving = movingPoints(playback, time);
    const [x, y, z] = [0, 1, 2].map((axis) => moving.map((points) => points.map((point) => point[axis])));
    const traces = moving.map((_, at) => playback.chaser + at);
    await Plotly.restyle(plot, { x, y, z }, traces);
  }

  // Redrawing would undo a turn of the camera that is under way, so playback waits for it.
  let dragging = false;
  plot.addEventListener("pointerdown", () => (dragging = true));
  addEventListener("pointerup", () => setTimeout(() => (dragging = false)));

  let run = null;
  const pause = () => ((run = null), (button.textContent = "Play"));
  async function play() {
    const thisRun = (run = {});
    button.textContent = "Pause";
    if (+slider.value >= last - 1e-6) slider.value = first;
    for (let before = performance.now(); +slider.value < last - 1e-6; ) {
      const now = await new Promise(requestAnimationFrame);
      if (run !== thisRun || !player.isConnected) return;
      if (!dragging) {
        slider.value = +slider.value + (Math.max(now - before, 0) / PLAY_MS) * (last - first);
        await show();
      }
      before = now;
    }
    pause();
  }
  button.addEventListener("click", () => (run ? pause() : play()));
  slider.addEventListener("input", show);
  pause();
  await show();
}
