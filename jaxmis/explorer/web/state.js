// The state of a view, and its form in the URL's fragment.

class Mistake extends Error {}

const table = (entries) => Object.assign(Object.create(null), entries);
const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;

function startOf(view, values = data.views[view].start) {
  const { output, x, y, settings } = data.views[view].defaults;
  return settled({ view, output, x, y, settings: { ...settings }, values: table(values), spans: table() });
}

const isCaseControl = ({ view, settings }) => view === "study" && settings.design === "case-control";
const situationOf = ({ view, settings }) => data.views[view].situations?.[settings.situation];

/** Parameters that the settings rule out, and that stay at no error. */
function held(state) {
  if (isCaseControl(state)) return data.views[state.view].notInCaseControl;
  return situationOf(state)?.perfect ?? [];
}

const offered = (state) => Object.keys(data.views[state.view].parameters).filter((name) => name in state.values && !held(state).includes(name));
const mappable = (state) => offered(state).filter((name) => !data.views[state.view].parameters[name].count);
/** What a link or a command gives. A published estimate stands for the counts. */
const stated = (state) => (state.published ? mappable : offered)(state);
const joinsErrors = (name) => ["cov", "cov_frac", "dependence"].includes(name);
const errorless = (state, name) => data.views[state.view].parameters[name].neutral;

/** Makes the rest of a state agree with its settings. */
function settled(state) {
  if (situationOf(state)) state.settings.cell = situationOf(state).cell;
  for (const name of held(state)) if (name in state.values) state.values[name] = errorless(state, name);
  if (isCaseControl(state)) state.output = state.output.replace(/^rr/, "or");
  const names = mappable(state);
  for (const [axis, other] of ["xy", "yx"]) {
    if (names.includes(state[axis]) && state[axis] !== state[other]) continue;
    const free = names.filter((name) => name !== state[other]);
    const kin = (name) => name.slice(0, 3) === state[axis].slice(0, 3) || name.slice(2) === state[axis].slice(2);
    const otherWay = free.find((name) => joinsErrors(name) && joinsErrors(state[axis]));
    state[axis] = otherWay ?? free.find((name) => name.startsWith(state[axis])) ?? free.find(kin) ?? free[0];
  }
  return state;
}

/** Gives a parameter in another way, such as a covariance as a share, or an accuracy for each group. */
function switchTo(state, name) {
  const choice = data.views[state.view].choices.find((ways) => ways.flat().includes(name));
  if (name in state.values || !choice) return;
  const before = choice.flat().find((each) => each in state.values);
  const value = joinsErrors(name) ? 0 : state.values[before];
  for (const each of choice.flat()) delete state.values[each];
  for (const each of choice.find((way) => way.includes(name))) state.values[each] = value;
}

function spanOf(state, name) {
  if (name in state.spans) return state.spans[name];
  const { span } = data.views[state.view].parameters[name];
  const value = state.values[name];
  return { low: Math.min(span.low, value), high: Math.max(span.high, value), log: span.log && value > 0 };
}

const fromShare = ({ low, high, log }, share) => (log ? low * (high / low) ** share : low * (1 - share) + high * share);
const toShare = ({ low, high, log }, value) => (log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low));

function readNumber(name, text) {
  const plain = text.trim().replace("−", "-");
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
  throw new Mistake(`${name}: ${quoted(text)} is not a number. Write one such as 0.25, with a point.`);
}

function readValue(view, name, text) {
  const { low, high, excluded, allowed } = data.views[view].parameters[name];
  const value = readNumber(name, text);
  if (value >= (low ?? -Infinity) && value <= (high ?? Infinity) && !excluded.includes(value)) return value;
  throw new Mistake(`${name} = ${value} is not possible: it must be ${allowed}.`);
}

function readSpan(view, name, text) {
  const [from, to = "", scale, ...rest] = text.split(":");
  const [low, high] = [from, to].map((end) => readValue(view, name, end));
  if (low < high && !rest.length && (scale === undefined || (scale === "log" && low > 0))) return { low, high, log: !!scale };
  throw new Mistake(`The range of ${name} must rise, as in 0.5:1, and a log scale must start above 0.`);
}

function readWord(kind, word, known) {
  if (known.includes(word)) return word;
  throw new Mistake(`There is no ${kind} ${quoted(word)} here.`);
}

/** A parameter that a fragment leaves out has its default, as it would in a command. */
function readFragment(fragment) {
  const { words, numbers } = splitFragment(fragment);
  const view = readWord("view", words.view ?? "model", Object.keys(data.views));
  const about = data.views[view];
  const names = Object.keys(about.parameters);
  const pasted = view === "study" ? takePublished(numbers) : {};
  for (const name of Object.keys(numbers)) readWord("parameter", name, names);
  const state = startOf(view, Object.keys(numbers).length ? about.defaults.values : about.start);
  readSettings(state, words);
  if (Object.keys(pasted).length) usePublished(state, pasted);
  const axes = ["x", "y"].filter((axis) => axis in words);
  for (const axis of axes) state[axis] = readWord("parameter", words[axis], names);
  const named = [...axes.map((axis) => state[axis]), ...Object.keys(numbers)];
  // A link that chooses a cell means the covariance in it.
  if (view === "study" && "cell" in words && !isCaseControl(state) && !named.some(joinsErrors)) switchTo(state, "cov");
  for (const name of named) switchTo(state, name);
  for (const name of named) {
    if (!(name in state.values)) throw new Mistake(`${name} cannot be given beside another that stands for it.`);
    if (name in numbers) state.values[name] = readValue(view, name, numbers[name]);
    if (held(state).includes(name) && name in numbers && state.values[name] !== errorless(state, name)) {
      throw new Mistake(`${name} cannot vary in this ${state.settings.design ? "design" : "situation"}.`);
    }
  }
  if (state.x === state.y && axes.length === 2) throw new Mistake("The two axes must differ.");
  if (state.x === state.y) state[axes[0] === "x" ? "y" : "x"] = "";
  if ("output" in words) state.output = readWord("output", words.output, Object.keys(about.outputs));
  settled(state);
  for (const axis of ["x", "y"]) {
    if (`${axis}_range` in words) state.spans[state[axis]] = readSpan(view, state[axis], words[`${axis}_range`]);
  }
  return state;
}

/** Moves a published estimate and its margins out of a fragment's numbers. */
function takePublished(numbers) {
  const pasted = {};
  for (const key of PUBLISHED_KEYS.filter((each) => each in numbers)) {
    pasted[key] = numbers[key];
    delete numbers[key];
  }
  const hasCounts = Object.keys(numbers).some((name) => data.views.study.parameters[name]?.count);
  if (hasCounts && Object.keys(pasted).length) throw new Mistake("A published estimate takes the place of the counts. Give one or the other.");
  return pasted;
}

const settingNames = () => Object.values(data.views).flatMap((view) => Object.keys(view.settings));

/** A user's parameter may be named x, as a key of the fragment is. A number then gives its value. */
function splitFragment(fragment) {
  const keys = ["view", "output", "x", "y", "x_range", "y_range", ...settingNames()];
  const [words, numbers] = [table(), table()];
  for (const [name, text] of new URLSearchParams(fragment)) {
    const isValue = Object.hasOwn(data.views.model.parameters, name) && /^[-+−.\d][^:]*$/.test(text);
    const part = keys.includes(name) && !isValue ? words : numbers;
    if (name in part) throw new Mistake(`${quoted(name)} is given twice.`);
    part[name] = text;
  }
  return { words, numbers };
}

function readSettings(state, words) {
  const { settings } = data.views[state.view];
  for (const name of settingNames().filter((name) => name in words)) {
    state.settings[name] = readWord(name, words[name], Object.keys(settings[name] ?? {}));
  }
  const implied = situationOf(state)?.cell;
  if (!implied || (words.cell ?? implied) === implied) return;
  if (words.situation) throw new Mistake(`Cell ${words.cell} contradicts the situation.`);
  state.settings.situation = "";
}

const spanText = ({ low, high, log }) => `${low}:${high}${log ? ":log" : ""}`;

function writeFragment(state) {
  const pairs = [
    ...(state.view === "model" ? [] : [["view", state.view]]),
    ...Object.entries(state.settings).filter(([name, word]) => word || data.views[state.view].defaults.settings[name]),
    ...Object.entries(state.published?.given ?? {}),
    ...stated(state).map((name) => [name, state.values[name]]),
    ...["output", "x", "y"].map((key) => [key, state[key]]),
    ...["x", "y"].filter((axis) => state[axis] in state.spans).map((axis) => [`${axis}_range`, spanText(spanOf(state, state[axis]))]),
  ];
  return pairs.map((pair) => pair.map((text) => encodeURIComponent(text).replaceAll("%3A", ":")).join("=")).join("&");
}
