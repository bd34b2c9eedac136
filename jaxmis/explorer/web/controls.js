// The form. `change` takes a function that edits the state, and says whether the form must be built again.

const SLIDER_STEPS = 500;
const SWAP_WORDS = { cov: "one cell’s covariance", cov_frac: "one cell’s share", dependence: "all cells" };
const STUDY_LABELS = { cell: "Cov. in", design: "Design" };

/** A value along a span, in no more digits than a slider's step needs. */
function roundedAt(span, share) {
  const value = fromShare(span, share);
  const step = Math.abs(fromShare(span, share + 1 / SLIDER_STEPS) - value);
  const unit = 10 ** Math.floor(Math.log10(step));
  return Math.min(Math.max(tidy(Math.round(value / unit) * unit), span.low), span.high);
}

function selectRow(id, label, options, chosen, pick, disabled = false) {
  const entries = options.map(([value, words]) => element("option", { value, selected: value === chosen }, words));
  const change = (event) => {
    if (pick(event.target.value) === false) event.target.value = chosen;
  };
  const select = element("select", { id, disabled, change }, ...entries);
  return element("div", { class: "row select" }, element("label", { for: id }, label), select);
}

function settingRows(state, change) {
  const { settings, order, labels = STUDY_LABELS } = data.views[state.view];
  const pick = (name, word) => {
    if (name === "design") checkDesign(state.published, word);
    state.settings[name] = word;
    const perfect = mappable(state).filter((each) => /^s[ep]_/.test(each) && state.values[each] === 1);
    if (name === "situation" && word) for (const each of perfect) state.values[each] = 0.9;
  };
  const hasNoCell = isCaseControl(state) || (state.view === "study" && "dependence" in state.values);
  const shown = Object.entries(settings).filter(([name]) => name !== "cell" || !hasNoCell);
  return shown.map(([name, words]) => {
    const options = (order?.[name] ?? Object.keys(words)).map((word) => [word, name === "cell" ? `${word}: ${words[word]}` : words[word]]);
    const isImplied = name === "cell" && Boolean(situationOf(state));
    return selectRow(name, labels[name], options, state.settings[name], (word) => change(() => pick(name, word), true), isImplied);
  });
}

function numberBox(id, label, value, read) {
  const input = (event) => {
    event.target.setAttribute("aria-invalid", !read(event.target.value));
  };
  return element("input", { id, type: "number", step: "any", value, "aria-label": label, input });
}

function axisRows(state, change, axis) {
  const { parameters } = data.views[state.view];
  const name = state[axis];
  const other = axis === "x" ? "y" : "x";
  const pick = (chosen) => Object.assign(state, state[other] === chosen ? { [other]: name } : {}, { [axis]: chosen });
  const options = mappable(state).map((each) => [each, parameters[each].words === each ? each : `${each}: ${parameters[each].words}`]);
  const edit = (part) => change(() => (state.spans[name] = readSpan(state.view, name, spanText({ ...spanOf(state, name), ...part }))));
  const span = spanOf(state, name);
  const ends = ["low", "high"].map((end) => numberBox(`${axis}-${end}`, `${name}, ${end} end`, span[end], (text) => edit({ [end]: text })));
  const toggle = (event) => edit({ log: event.target.checked }) || (event.target.checked = false);
  const log = element("label", {}, element("input", { id: `${axis}-log`, type: "checkbox", checked: span.log, change: toggle }), " log");
  return [
    selectRow(axis, axis === "x" ? "Across" : "Up", options, name, (chosen) => change(() => pick(chosen), true)),
    element("div", { class: "row span" }, element("span", {}, "from, to"), ...ends, log),
  ];
}

function swapButtons(state, change, name) {
  const choice = data.views[state.view].choices.find((ways) => ways.some((way) => way[0] === name)) ?? [];
  const others = choice.map(([first]) => first).filter((other) => other !== name);
  return others.map((other, index) => {
    const words = SWAP_WORDS[other] ?? (other.length > name.length ? "by group" : "one for all");
    const click = () => change(() => switchTo(state, other), true);
    return element("button", { type: "button", class: "swap", id: `swap-${choice[0][0]}${index || ""}`, click }, words);
  });
}

function publishedRows(state, change) {
  const input = () => {
    const texts = Object.fromEntries(PUBLISHED_KEYS.map((key) => [key, byId(key).value]));
    change(() => (texts.published.trim() ? usePublished(state, texts) : forgetPublished(state)));
  };
  const row = (key, words, placeholder, kind) => {
    const box = element("input", { id: key, type: "text", placeholder, value: state.published?.given[key] ?? "", input });
    return element("div", { class: kind }, element("label", { for: key }, words), box);
  };
  return [
    row("published", "Estimate", "OR 1.6 (1.29 to 1.99)", "row select"),
    row("p_e_recorded", "Share recorded as exposed", "0.25", "row"),
    row("p_d_recorded", "Share recorded as diseased", "0.15", "row"),
  ];
}

/** The counts are the reader's own again. */
function forgetPublished(state) {
  if (!state.published) return;
  delete state.published;
  for (const name of offered(state).filter((each) => !mappable(state).includes(each))) state.values[name] = Math.round(state.values[name]);
  byId("published").value = "";
}

function parameterRow(state, change, name) {
  const { words, count } = data.views[state.view].parameters[name];
  const set = (text) =>
    change(() => {
      const value = readValue(state.view, name, text);
      if (count) forgetPublished(state);
      state.values[name] = value;
    });
  const box = numberBox(`value-${name}`, words, state.values[name], set);
  const label = element("label", { for: box.id }, ...(words === name ? [name] : [capitalised(words), " ", element("code", {}, count ? "" : name)]));
  if (count) return element("div", { class: "row" }, label, box);
  const input = (event) => set(String(roundedAt(spanOf(state, name), event.target.value / SLIDER_STEPS)));
  const slider = element("input", { id: `slider-${name}`, type: "range", min: 0, max: SLIDER_STEPS, "aria-label": words, input });
  return element("div", { class: "row slider" }, element("div", {}, label, ...swapButtons(state, change, name)), slider, box);
}

function controlsOf(state, change) {
  const { outputs, parameters, later = [] } = data.views[state.view];
  const group = (legend, rows) => (rows.length ? [element("fieldset", {}, element("legend", {}, legend), ...rows)] : []);
  const rows = (names) => names.map((name) => parameterRow(state, change, name));
  const atThePoint = mappable(state).filter((name) => !later.includes(name));
  const names = Object.keys(outputs).filter((name) => !isCaseControl(state) || !name.startsWith("rr"));
  const options = names.map((name) => [name, outputs[name].words === name ? name : `${name}: ${outputs[name].words}`]);
  const output = selectRow("output", "Output", options, state.output, (name) => change(() => (state.output = name)));
  return [
    ...group("Recorded counts", rows(offered(state).filter((name) => parameters[name].count))),
    ...group("Or a published estimate", state.view === "study" ? publishedRows(state, change) : []),
    ...group("The point", [...settingRows(state, change), ...rows(atThePoint)]),
    ...group("The map", [output, ...axisRows(state, change, "x"), ...axisRows(state, change, "y")]),
    ...group("Selection and an unmeasured confounder", rows(later)),
  ];
}

/** Brings sliders and boxes into line with the state, but for the one that is being used. */
function refreshControls(state) {
  const put = (id, value) => {
    const control = document.getElementById(id);
    if (!control || control === document.activeElement) return;
    control.value = value;
    control.removeAttribute("aria-invalid");
  };
  for (const name of offered(state)) {
    const isRebuilt = state.published && !mappable(state).includes(name);
    put(`value-${name}`, isRebuilt ? state.values[name].toFixed(1) : state.values[name]);
    put(`slider-${name}`, SLIDER_STEPS * toShare(spanOf(state, name), state.values[name]));
    document.getElementById(`slider-${name}`)?.setAttribute("aria-valuetext", state.values[name]);
  }
  for (const axis of "xy") for (const end of ["low", "high"]) put(`${axis}-${end}`, spanOf(state, state[axis])[end]);
}
