"use strict";
// Looks values up in the embedded slices and draws them. It computes none.
const atlas = JSON.parse(document.getElementById("slices").textContent);
const [situation, output, across, up, sliders, map, readout] =
  ["situation", "output", "across", "up", "sliders", "map", "readout"].map((id) => document.getElementById(id));
const pen = map.getContext("2d");
const box = { left: 130, right: 1080, top: 20, bottom: 850 };
const published = { rr: 2, p_e: 0.5, p_d0: 0.01 };
let axes, chosen, values, about;

function offer(select, entries, fallback) {
  const before = select.value;
  select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
  select.value = entries.some(([value]) => String(value) === before) ? before : fallback;
}

function load() {
  const grid = atlas.situations[situation.value];
  axes = grid.axes;
  chosen ??= axes.map((axis) => Math.max(0, axis.values.indexOf(published[axis.name] ?? 0.8)));
  offer(output, Object.entries(grid.outputs).map(([name, o]) => [name, `${name}: ${o.meaning}`]), "crit_rr_frac");
  const names = axes.map((axis, k) => [k, `${axis.name}: ${axis.meaning}`]);
  offer(across, names, 1);
  offer(up, names.filter(([k]) => k !== +across.value), +across.value === 3 ? 1 : 3);
  about = grid.outputs[output.value];
  values = new DataView(Uint8Array.from(atob(about.float32), (letter) => letter.charCodeAt(0)).buffer);
  sliders.replaceChildren(...axes.flatMap((axis, k) => (k === +across.value || k === +up.value ? [] : [slider(axis, k)])));
  draw();
}

function slider(axis, k) {
  const [label, text, input] = ["label", "span", "input"].map((tag) => document.createElement(tag));
  Object.assign(input, { type: "range", id: `slider-${axis.name}`, min: 0, max: axis.values.length - 1 });
  input.value = chosen[k];
  const name = () => (text.textContent = `${axis.meaning}: ${axis.name} = ${axis.values[chosen[k]]}`);
  input.addEventListener("input", () => {
    chosen[k] = +input.value;
    name();
    draw();
  });
  name();
  label.append(text, input);
  return label;
}

function valueAt(i, j) {
  const index = (k) => (k === +across.value ? i : k === +up.value ? j : chosen[k]);
  return values.getFloat32(4 * axes.reduce((flat, axis, k) => flat * axis.values.length + index(k), 0), true);
}

// The pixel of each value and of each edge between cells.
function place(k, from, to) {
  const v = axes[k].values;
  const middles = v.slice(1).map((value, i) => (value + v[i]) / 2);
  const edges = [2 * v[0] - middles[0], ...middles, 2 * v.at(-1) - middles.at(-1)];
  const pixel = (value) => Math.round(from + ((to - from) * (value - edges[0])) / (edges.at(-1) - edges[0]));
  return { values: v, centres: v.map(pixel), edges: edges.map(pixel) };
}
const layout = () => [place(+across.value, box.left, box.right), place(+up.value, box.bottom, box.top)];
const beyond = (value) => about.reach !== null && Math.abs(value) > about.reach;

function hatching() {
  const tile = Object.assign(document.createElement("canvas"), { width: 12, height: 12 }).getContext("2d");
  tile.strokeStyle = "#8c8c8c";
  tile.stroke(new Path2D("M0 12L12 0"));
  return pen.createPattern(tile.canvas, "repeat");
}

function write(text, x, y, align, turn = 0) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(turn);
  Object.assign(pen, { font: "24px system-ui, sans-serif", fillStyle: "black", textAlign: align, textBaseline: "middle" });
  pen.fillText(text, 0, 0);
  pen.restore();
}

function ticks(side, room, put) {
  let last = Infinity;
  side.centres.forEach((pixel, i) => {
    if (Math.abs(pixel - last) >= room) put(side.values[i], (last = pixel));
  });
}

function draw() {
  const [x, y] = layout();
  const cells = x.values.flatMap((_, i) => y.values.map((_, j) => [i, j, valueAt(i, j)]));
  const limit = Math.max(...cells.map(([, , v]) => (Number.isFinite(v) && !beyond(v) ? Math.abs(v) : 0))) || 1;
  const colour = (share) => atlas.colours[Math.round(127 + 127 * Math.max(-1, Math.min(1, share)))];
  const hatch = hatching();
  pen.clearRect(0, 0, map.width, map.height);
  for (const [i, j, value] of cells) {
    pen.fillStyle = Number.isNaN(value) ? atlas.infeasible : beyond(value) ? hatch : colour(value / limit);
    pen.fillRect(x.edges[i], y.edges[j], x.edges[i + 1] - x.edges[i], y.edges[j + 1] - y.edges[j]);
  }
  const height = box.bottom - box.top;
  for (let row = 0; row < height; row++) {
    pen.fillStyle = colour(1 - (2 * row) / height);
    pen.fillRect(box.right + 25, box.top + row, 30, 1);
  }
  for (const share of [-1, -0.5, 0, 0.5, 1]) {
    write(+(share * limit).toPrecision(3), box.right + 65, box.top + (height * (1 - share)) / 2, "left");
  }
  pen.strokeRect(box.left, box.top, box.right - box.left, height);
  ticks(x, 85, (value, pixel) => write(value, pixel, box.bottom + 25, "center"));
  ticks(y, 60, (value, pixel) => write(value, box.left - 10, pixel, "right"));
  write(axes[across.value].meaning, (box.left + box.right) / 2, box.bottom + 75, "center");
  write(axes[up.value].meaning, 25, box.top + height / 2, "center", -Math.PI / 2);

  const [i, j] = [chosen[across.value], chosen[up.value]];
  pen.lineWidth = 3;
  pen.strokeRect(x.edges[i], y.edges[j], x.edges[i + 1] - x.edges[i], y.edges[j + 1] - y.edges[j]);
  pen.lineWidth = 1;
  const value = valueAt(i, j);
  const shown = Number.isNaN(value) ? "undefined" : `${+value.toPrecision(6)}${beyond(value) ? " (out of reach)" : ""}`;
  readout.textContent = `${output.value} = ${shown} at ${axes.map((a, k) => `${a.name} = ${a.values[chosen[k]]}`).join(", ")}`;
}

map.addEventListener("pointermove", (event) => {
  const [x, y] = layout();
  const scale = map.width / map.clientWidth;
  const i = x.edges.findIndex((edge) => edge > event.offsetX * scale) - 1;
  const j = y.edges.findIndex((edge) => edge < event.offsetY * scale) - 1;
  if (i < 0 || j < 0) return;
  [chosen[across.value], chosen[up.value]] = [i, j];
  draw();
});
map.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: [across, -1], ArrowRight: [across, 1], ArrowDown: [up, -1], ArrowUp: [up, 1] }[event.key];
  if (!move) return;
  const k = move[0].value;
  chosen[k] = Math.max(0, Math.min(axes[k].values.length - 1, chosen[k] + move[1]));
  event.preventDefault();
  draw();
});
for (const select of [situation, output, across, up]) select.addEventListener("change", load);
offer(situation, Object.entries(atlas.situations).map(([name, grid]) => [name, `${name}: ${grid.meaning}`]), "I");
load();
