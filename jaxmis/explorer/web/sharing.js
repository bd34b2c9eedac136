// What leaves the page: a picture, the numbers, and the command for a print version.

const SAVED_CELLS = 100;
const FLAGS = ["situation", "cell", "design"]; // a command takes any other setting as NAME=WORD

function download(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** With the fixed values below it, so that it can stand alone. */
function savePicture(state) {
  const [map, canvas] = [element("canvas"), element("canvas")];
  const frame = drawMap(map, state, 720, 3);
  const fixed = [...Object.entries(state.settings), ...Object.entries(state.values)].filter(([name, value]) => value !== "" && name !== state.x && name !== state.y);
  const lines = Array.from({ length: Math.ceil(fixed.length / 4) }, (_, k) => fixed.slice(4 * k, 4 * k + 4).map((pair) => pair.join(" = ")).join(";  "));
  [canvas.width, canvas.height] = [map.width, map.height + 48 * lines.length + 24];
  const pen = canvas.getContext("2d");
  Object.assign(pen, { fillStyle: "white" }).fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(map, 0, 0);
  Object.assign(pen, { fillStyle: "black", font: `33px ${FONT}`, textBaseline: "top" });
  lines.forEach((line, k) => pen.fillText(line, 3 * frame.left, map.height + 48 * k, 3 * frame.width));
  canvas.toBlob((blob) => download(blob, `${state.output}.png`));
}

/** The chosen point first, then the map's grid, with every parameter in each row. */
function saveNumbers(state) {
  const { codes } = data.views[state.view].outputs[state.output];
  const compute = along(state, state.output, state.x, state.y);
  const [xs, ys] = [state.x, state.y].map((name) => Array.from({ length: SAVED_CELLS + 1 }, (_, k) => tidy(fromShare(spanOf(state, name), k / SAVED_CELLS))));
  const settings = Object.entries(state.settings).filter(([, word]) => word);
  const row = (x, y) => {
    const value = compute(x, y);
    const values = Object.values({ ...state.values, [state.x]: x, [state.y]: y });
    return [...settings.map(([, word]) => word), ...values, codes[value] ?? (Number.isNaN(value) ? "" : value)];
  };
  const header = [...settings.map(([name]) => name), ...Object.keys(state.values), state.output];
  const rows = [header, row(state.values[state.x], state.values[state.y]), ...xs.flatMap((x) => ys.map((y) => row(x, y)))];
  download(new Blob([rows.map((cells) => `${cells}\r\n`).join("")], { type: "text/csv" }), `${state.output}.csv`);
}

function printCommand(state) {
  const { model, ties = {} } = data.views[state.view];
  const { x, y, values, settings, output } = state;
  const isStudy = state.view === "study";
  const range = (name) => spanText(spanOf(state, name)).replace(/(:log)?$/, (scale) => (isStudy ? ":201" : "") + scale);
  const pairs = stated(state).map((name) => `${name}=${name === x || name === y ? range(name) : values[name]}`);
  const isSet = ([name, word]) => word && !(name === "cell" && (settings.situation || isCaseControl(state)));
  const flags = Object.entries(settings).filter(isSet).map(([name, word]) => (FLAGS.includes(name) ? `--${name} ${word}` : `${name}=${word}`));
  const isShown = (name) => Math.abs(toShare(spanOf(state, name), values[name]) - 0.5) <= 0.5;
  const mark = isShown(x) && isShown(y) ? ` --mark ${x}=${values[x]},${y}=${values[y]}` : "";
  const figure = `${output} -x ${x} -y ${y}${mark} -o ${output}.pdf`;
  if (state.published) {
    const { measure, value, limits, level, given } = state.published;
    const interval = limits.length ? ` (${tidy(100 * level)} CI ${limits.join(" to ")})` : "";
    pairs.unshift(`--published "${measure} ${value}${interval}"`, ...PUBLISHED_KEYS.slice(1).map((name) => `${name}=${given[name]}`));
  }
  if (isStudy) return `jaxmis correct ${[...pairs, ...flags].join(" ")} -o study.h5 --force\njaxmis plot study.h5 ${figure}`;
  const own = model ? [`--model "${model.replace(/["$`\\!%]/g, "_")}"`] : [];
  return `jaxmis plot ${[figure, ...pairs, ...Object.entries(ties).map((tie) => tie.join("=")), ...flags, ...own].join(" ")}`;
}
