// How much dependence between the errors would explain a study's finding away: in all cells at once, and in each alone.

const SEARCH_STEPS = 400;

/** The two neighbours between which `holds` stops being true. */
function bisected(near, far, holds) {
  for (let round = 0; round < 60; round++) {
    if (holds((near + far) / 2)) near = (near + far) / 2;
    else far = (near + far) / 2;
  }
  return [near, far];
}

/** Where `holds` first fails on the way to `end`, or NaN. The data may allow little, so the first steps are small. */
function firstFailure(start, end, holds) {
  const steps = Array.from({ length: SEARCH_STEPS + 1 }, (_, k) => start + (end - start) * (k / SEARCH_STEPS) ** 3);
  const index = steps.findIndex((step) => !holds(step));
  if (index < 0) return NaN;
  return bisected(steps[Math.max(index - 1, 0)], steps[index], holds)[1];
}

/** The same study, with its dependence given in this way. */
function withOnly(state, name, value, cell = state.settings.cell) {
  const there = { ...state, values: table(state.values), settings: { ...state.settings, cell } };
  switchTo(there, name);
  there.values[name] = value;
  return there;
}

/** The dependence at which the corrected RR is 1, that at which its interval includes 1, and where the data end the search. */
function explainedAt(state) {
  const there = withOnly(state, "dependence", 0);
  const output = (name) => along(there, name, "dependence");
  const [ratio, status] = [output("rr_corrected"), output("status")];
  const starts = [0, ...[-1, 1].map((end) => firstFailure(0, end, (dependence) => status(dependence) !== 0))];
  let [start] = starts.filter((each) => status(each) === 0).sort((a, b) => Math.abs(a) - Math.abs(b));
  if (start === undefined) return { effect: NaN, interval: NaN, limit: 0 };
  if (start !== 0) {
    // The data rule out independent errors. At their edge a cell is empty, so the search starts just inside.
    const farthest = firstFailure(start, Math.sign(start), (dependence) => status(dependence) === 0) || Math.sign(start);
    start += 1e-5 * (farthest - start);
  }
  const side = Math.sign(ratio(start) - 1);
  const stop = (value) => firstFailure(start, side || 1, (dependence) => status(dependence) === 0 && !(side * (value(dependence) - 1) <= 0));
  const [effect, interval] = [ratio, output(side > 0 ? "rr_corrected_low" : "rr_corrected_high")].map(stop);
  const ifAllowed = (dependence) => (status(dependence) === 0 ? dependence : NaN);
  return { effect: ifAllowed(effect), interval: ifAllowed(interval), limit: status(effect) === 0 ? NaN : effect };
}

function explanation(state, { effect, interval, limit }) {
  let sentence = "With these accuracies, dependent errors cannot explain the whole finding.";
  if (!Number.isNaN(effect)) {
    sentence = `Dependent errors could explain this finding: the corrected RR is 1 at a dependence of ${show(effect, 2)}.`;
  } else if (!Number.isNaN(limit)) {
    sentence = `Whether dependent errors could explain this finding is left open: beyond a dependence of ${show(limit, 2)} the data give no correction.`;
  }
  if (!hasIntervals(state) || Number.isNaN(interval)) return sentence;
  if (interval === 0) return `${sentence} Its interval includes 1 even with independent errors.`;
  return `${sentence} Its interval includes 1 from ${show(interval, 2)}.`;
}

/** The covariance in one cell, nearest to the given one, at which the corrected RR is 1. NaN if the data allow none. */
function tippingPoint(state, cell) {
  const there = withOnly(state, "cov", state.values.cov ?? 0, cell);
  const { cov_lower: lower, cov_upper: upper } = evaluate(there);
  const start = cell === state.settings.cell ? Math.min(Math.max(there.values.cov, lower), upper) : 0;
  const ratio = along(there, "rr_corrected", "cov");
  const side = (cov) => Math.sign(ratio(cov) - 1);
  const stops = [lower, upper].map((end) => firstFailure(start, end, (cov) => side(cov) === side(start) && side(cov) !== 0));
  const roots = stops.filter((cov) => Math.abs(ratio(cov) - 1) < 1e-6);
  const [cov = NaN] = roots.sort((a, b) => Math.abs(a - start) - Math.abs(b - start));
  return { cell, cov, share: cov === 0 ? 0 : cov / (cov > 0 ? upper : -lower), isFree: lower < upper };
}

function resultOr(name, value, otherwise) {
  const made = result(name, value);
  if (Number.isNaN(value)) made.textContent = otherwise;
  return made;
}

function dependence(state) {
  const who = data.views.study.settings.cell;
  const points = data.views.study.order.cell.map((cell) => tippingPoint(state, cell));
  if (!points.some(({ isFree }) => isFree)) {
    return { sentence: "Errors can depend on each other only if both exposure and disease have them.", tables: [] };
  }
  const found = explainedAt(state);
  const none = Number.isNaN(found.limit) ? "none" : "left open";
  const together = [["The corrected RR is 1 at", resultOr("explained_at", found.effect, none)]];
  if (hasIntervals(state)) together.push(["Its 95% interval includes 1 from", resultOr("explained_at_ci", found.interval, none)]);
  if (!Number.isNaN(found.limit)) together.push(["The data give no correction beyond", result("dependence_limit", found.limit)]);
  const alone = points.map(({ cell, cov, share, isFree }) => [
    capitalised(who[cell]),
    resultOr(cell === state.settings.cell ? "tipping_point" : `tipping_point_${cell}`, cov, isFree ? "none in this cell alone" : "none: an accuracy is 1"),
    Number.isNaN(cov) ? "" : `${show(100 * Math.abs(share), 2)}%`,
  ]);
  const tables = [
    tableOf(["In all cells together", "Dependence (0: independent errors; ±1: the most possible)"], together),
    tableOf(["In one cell alone", "Covariance at which RR is 1", "Share of its bound"], alone),
  ];
  const sentences = [explanation(state, found)];
  const [easiest] = points.filter(({ cov }) => !Number.isNaN(cov)).sort((a, b) => Math.abs(a.share) - Math.abs(b.share));
  if (easiest && !("dependence" in state.values)) {
    sentences.push(`Errors that are correlated only among the ${who[easiest.cell]} would explain the finding away at a covariance of ${show(easiest.cov, 3)}.`);
  }
  return { sentence: sentences.join(" "), tables };
}
