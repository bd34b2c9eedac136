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
    sentence += besideOneCell(state, found);
    const told = (name, truth) =>
      `A true ${name.toUpperCase()} of ${show(truth, 3)} would be measured as ${show(found[`${name}_measured`], 3)}: ` +
      `it ${words.directions[word(`${name}_direction`)]}.`;
    sentence += ` ${told("rr", state.values.rr ?? state.values[data.views.model.ties.rr])} ${told("ar", found.ar_true)}`;
  }
  return { sentence, tables: [tableOf(["Output", "Value", "Meaning"], rows)] };
}

/** A critical covariance is that of one cell, and all cells together may need far less. */
function besideOneCell(state, found) {
  const dial = state.output.replace(/^(crit_[a-z]+)(_frac|_corr)?$/, "$1_dependence");
  if (dial === state.output || !(dial in found) || !state.settings.cell || situationOf(state)) return "";
  return ` That is in cell ${state.settings.cell} alone. In all cells together, the critical dependence is ${show(found[dial])}.`;
}

function studyResults(state, found) {
  const { outputs, parameters, words } = data.views.study;
  const isCohort = state.settings.design === "cohort";
  const number = (name) => result(name, found[name]);
  const limits = (name) => (hasIntervals(state) ? [" (", number(`${name}_low`), " to ", number(`${name}_high`), ")"] : []);
  const estimate = (name) => [number(name), ...limits(name)];
  const measures = (isCohort ? ["rr", "or", "ar"] : ["or", "ar"]).map((name) => [
    name.toUpperCase() + (name === "ar" && !isCohort ? " (rare disease)" : ""),
    estimate(`${name}_observed`),
    estimate(`${name}_corrected`),
  ]);
  const counts = Object.keys(parameters).filter((name) => parameters[name].count);
  const tables = [
    tableOf(["", ...["Observed", "Corrected"].map((words) => (hasIntervals(state) ? `${words} (95% interval)` : words))], measures),
    tableOf(["", "Recorded", "Corrected"], [
      ...counts.map((name) => [capitalised(parameters[name].words), show(state.values[name], state.published ? 4 : 9), number(`${name}_corrected`)]),
      ["E-value, and that of the interval", "", [number("e_value"), ", ", number("e_value_ci")]],
      ["Status", "", result("status", found.status, outputs.status)],
    ]),
  ];
  const [a, b, c, d] = counts.map((name) => state.values[name]);
  if (!(a + b && c + d && a + c && b + d)) {
    return { sentence: "The table needs cases and non-cases, and exposed and unexposed people.", tables };
  }
  const ratio = isCohort ? "rr" : "or";
  const [value, low, high] = ["", "_low", "_high"].map((end) => show(found[`${ratio}_corrected${end}`], 3));
  const corrected = hasIntervals(state) ? `${value} (${low} to ${high})` : value;
  const sentences = [`The observed ${ratio.toUpperCase()} of ${show(found[`${ratio}_observed`], 3)} becomes ${corrected}.`];
  if (found.status) sentences[0] = capitalised(words.problems[outputs.status.codes[found.status]]);
  if (isCohort && (!found.status || state.values.dependence)) {
    const tipping = dependence(state);
    sentences.push(tipping.sentence);
    tables.splice(1, 0, ...tipping.tables);
  }
  if (state.published) sentences.push(publishedInWords(state.published));
  return { sentence: sentences.join(" "), tables };
}

const resultsOf = (state) => (state.view === "study" ? studyResults : modelResults)(state, evaluate(state));
