// The chosen point's results, in numbers and in a sentence.

/** Text is only ever set as text, so that no label can become markup. */
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

function result(name, value, about) {
  const code = about?.codes[value];
  return element("span", { "data-output": name, "data-value": code ?? String(value) }, code ? spoken(code) : show(value));
}

function tableOf(header, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, ...[cell].flat())));
  return element("table", {}, line("th", header), ...rows.map((cells) => line("td", cells)));
}

function modelResults(state, found) {
  const { outputs, words } = data.views.model;
  const word = (name) => outputs[name].codes[found[name]] ?? show(found[name]);
  const rows = Object.entries(outputs).map(([name, about]) => [
    element("code", {}, name),
    result(name, found[name], about),
    about.words === name ? "" : about.words,
  ]);
  const mapped = outputs[state.output].words;
  let sentence = `At the marked point, ${mapped === state.output ? mapped : `the ${mapped}`} is ${spoken(word(state.output))}.`;
  if (outputs[state.output].codes.length) sentence = `At the marked point, ${mapped}: ${spoken(word(state.output))}.`;
  if (found.status) {
    const problem = words?.problems[word("status")].replace(/\{(\w+)\}/g, (_, name) => show(found[name]));
    sentence = `These values are not possible (${spoken(word("status"))}). ${problem ?? ""}`;
  } else if (words?.directions) {
    const told = (name, truth) =>
      `A true ${name.toUpperCase()} of ${show(truth, 3)} would be measured as ${show(found[`${name}_measured`], 3)}: ` +
      `it ${words.directions[word(`${name}_direction`)]}.`;
    sentence += ` ${told("rr", state.values.rr ?? state.values[data.views.model.ties.rr])} ${told("ar", found.ar_true)}`;
  }
  return { sentence, tables: [tableOf(["Output", "Value", "Meaning"], rows)] };
}

/** The covariance in one cell, nearest to the given one, at which the corrected RR is 1. NaN if the data allow none. */
function tippingPoint(state, cell) {
  const values = table({ ...state.values, cov: state.values.cov ?? 0 });
  delete values.cov_frac;
  const there = { ...state, values, settings: { ...state.settings, cell } };
  const { cov_lower: lower, cov_upper: upper } = evaluate(there);
  const start = cell === state.settings.cell ? Math.min(Math.max(values.cov, lower), upper) : 0;
  const ratio = along(there, "rr_corrected", "cov");
  const side = (cov) => Math.sign(ratio(cov) - 1);
  const roots = [lower, upper].flatMap((end) => {
    const steps = Array.from({ length: 201 }, (_, k) => start + (end - start) * (k / 200) ** 3);
    const index = steps.findIndex((cov) => side(cov) !== side(start) || side(cov) === 0);
    if (index < 0) return [];
    let [near, far] = [steps[Math.max(index - 1, 0)], steps[index]];
    for (let round = 0; round < 60; round++) {
      if (side((near + far) / 2) === side(start)) near = (near + far) / 2;
      else far = (near + far) / 2;
    }
    return Math.abs(ratio(far) - 1) < 1e-6 ? [far] : [];
  });
  const [cov = NaN] = roots.sort((a, b) => Math.abs(a - start) - Math.abs(b - start));
  return { cell, cov, share: cov === 0 ? 0 : cov / (cov > 0 ? upper : -lower), isFree: lower < upper };
}

function dependence(state) {
  const who = data.views.study.settings.cell;
  const points = data.views.study.order.cell.map((cell) => tippingPoint(state, cell));
  const rows = points.map(({ cell, cov, share, isFree }) => {
    const name = cell === state.settings.cell ? "tipping_point" : `tipping_point_${cell}`;
    const value = result(name, cov);
    if (Number.isNaN(cov)) value.textContent = isFree ? "none that is possible" : "none: an accuracy is 1";
    return [who[cell], value, Number.isNaN(cov) ? "" : `${show(100 * Math.abs(share), 2)}%`];
  });
  const [easiest] = points.filter(({ cov }) => !Number.isNaN(cov)).sort((a, b) => Math.abs(a.share) - Math.abs(b.share));
  const sentence = easiest
    ? `Errors that are correlated among the ${who[easiest.cell]} would explain the finding away at a covariance of ` +
      `${show(easiest.cov, 3)}, which is ${show(100 * Math.abs(easiest.share), 2)}% of the most that is possible.`
    : "With these accuracies, no dependence in any one cell explains the finding away.";
  return { sentence, table: tableOf(["Dependence among", "Covariance at which RR is 1", "Share of its bound"], rows) };
}

function studyResults(state, found) {
  const { outputs, parameters, words } = data.views.study;
  const isCohort = state.settings.design === "cohort";
  const number = (name) => result(name, found[name]);
  const estimate = (name) => [number(name), " (", number(`${name}_low`), " to ", number(`${name}_high`), ")"];
  const measures = (isCohort ? ["rr", "or", "ar"] : ["or", "ar"]).map((name) => [
    name.toUpperCase() + (name === "ar" && !isCohort ? " (rare disease)" : ""),
    estimate(`${name}_observed`),
    estimate(`${name}_corrected`),
  ]);
  const counts = Object.keys(parameters).filter((name) => parameters[name].count);
  const tables = [
    tableOf(["", "Observed (95% interval)", "Corrected (95% interval)"], measures),
    tableOf(["", "Recorded", "Corrected"], [
      ...counts.map((name) => [capitalised(parameters[name].words), show(state.values[name], 9), number(`${name}_corrected`)]),
      ["E-value, and that of the interval", "", [number("e_value"), ", ", number("e_value_ci")]],
      ["Status", "", result("status", found.status, outputs.status)],
    ]),
  ];
  const [a, b, c, d] = counts.map((name) => state.values[name]);
  if (!(a + b && c + d && a + c && b + d)) {
    return { sentence: "The table needs cases and non-cases, and exposed and unexposed people.", tables };
  }
  if (found.status) return { sentence: capitalised(words.problems[outputs.status.codes[found.status]]), tables };
  const ratio = isCohort ? "rr" : "or";
  const [value, low, high] = ["", "_low", "_high"].map((end) => show(found[`${ratio}_corrected${end}`], 3));
  const sentence = `The observed ${ratio.toUpperCase()} of ${show(found[`${ratio}_observed`], 3)} becomes ${value} (${low} to ${high}).`;
  if (!isCohort) return { sentence, tables };
  const tipping = dependence(state);
  return { sentence: `${sentence} ${tipping.sentence}`, tables: [tables[0], tipping.table, tables[1]] };
}

const resultsOf = (state) => (state.view === "study" ? studyResults : modelResults)(state, evaluate(state));
