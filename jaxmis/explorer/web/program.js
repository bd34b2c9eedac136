// The printed program. Only its own steps become code: names and fragments never do.

const compiled = new Map();

/** A function of the inputs that takes only the steps that its result needs. */
function compile(result) {
  if (!compiled.has(result)) {
    const needed = new Set();
    const note = (text) => (text.match(/\bv\d+/g) ?? []).forEach((name) => needed.add(Number(name.slice(1))));
    note(result);
    const lines = [];
    for (let step = data.steps.length - 1; step >= 0; step--) {
      if (!needed.has(step)) continue;
      note(data.steps[step]);
      lines.push(`const v${step}=${data.steps[step]};`);
    }
    const source = `return (p) => {${lines.reverse().join("")}return ${result};}`;
    compiled.set(result, new Function(...Object.keys(NUMBER_FUNCTIONS), source)(...Object.values(NUMBER_FUNCTIONS)));
  }
  return compiled.get(result);
}

function programOf({ view, settings, values }) {
  const fits = (program) => Object.entries(program.settings).every(([name, word]) => settings[name] === word);
  return data.views[view].programs.find((program) => fits(program) && program.needs.every((name) => name in values));
}

/** The parameter of the state that gives each input its value. */
function sources({ view, values }) {
  return data.inputs.map((name) => (name in values ? name : data.views[view].standsFor?.[name]));
}

function inputsOf(state) {
  const order = data.views[state.view].order ?? {};
  const place = (name) => (Object.hasOwn(order, name) ? order[name].indexOf(state.settings[name]) : NaN);
  return Float64Array.from(sources(state), (name, index) => state.values[name] ?? place(data.inputs[index]));
}

function outputsOf(state) {
  const outputs = { ...programOf(state).outputs };
  if (hasIntervals(state)) return outputs;
  for (const name in outputs) if (/_(low|high|ci)$/.test(name)) outputs[name] = "NaN";
  return outputs;
}

/** Every output at the chosen point, as numbers. */
function evaluate(state) {
  const outputs = outputsOf(state);
  const found = compile(`[${Object.values(outputs)}]`)(inputsOf(state));
  return Object.fromEntries(Object.keys(outputs).map((name, index) => [name, Number(found[index])]));
}

/** One output as a function of one or two parameters, the others held. */
function along(state, output, first, second) {
  const inputs = inputsOf(state);
  const compute = compile(`Number(${outputsOf(state)[output]})`);
  const [xs, ys] = [first, second].map((name) => sources(state).flatMap((each, i) => (name && each === name ? [i] : [])));
  return (x, y) => {
    for (let i = 0; i < xs.length; i++) inputs[xs[i]] = x;
    for (let i = 0; i < ys.length; i++) inputs[ys[i]] = y;
    return compute(inputs);
  };
}
