// A published estimate, and the table that it and its two margins fix. The patterns and formulas are those of `correct`.

const published = data.views.study?.published;
const PUBLISHED_KEYS = ["published", "p_e_recorded", "p_d_recorded"];
const everywhere = (pattern) => new RegExp(pattern, "g");

function normalised(text) {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[·∙⋅•‧]/g, ".")
    .replace(/[‐‑‒–—―−]/g, "-")
    .replace(/([a-z])(?=\d)|(\d)(?=[a-z])/g, "$& ")
    .replace(/\bc\.i\.?/g, "ci")
    .replace(/\s+/g, " ")
    .trim();
}

function parsePublished(text) {
  const refuse = (problem) => {
    throw new Mistake(`The published estimate ${quoted(text)} ${problem}`);
  };
  if (text.length > published.longest) refuse(`is too long. Paste one estimate, of up to ${published.longest} characters.`);
  let rest = normalised(text).replace(everywhere(published.pValue), " ");

  const levels = [...new Set(Array.from(rest.matchAll(everywhere(published.level)), (match) => Number(match[1])))];
  const [level = 95] = levels;
  if (levels.length > 1 || level < 50) refuse(`has a percentage that is not the level of its interval. Write it as ${published.example}.`);
  rest = rest.replace(everywhere(published.level), " ");

  const measures = [];
  for (const [measure, names] of Object.entries(published.names)) {
    const without = rest.replace(everywhere(`\\b(?:adj)?(?:${names})(?:adj)?\\b`), " ");
    if (without !== rest) measures.push(measure);
    rest = without;
  }
  if (measures.length !== 1) refuse(`must name one of OR, RR and HR. Write it as ${published.example}.`);

  const words = numberWords(rest.replace(everywhere(published.fillers), " "), refuse);
  if (words.length === 3) checkInterval(words, refuse);
  const [value, ...limits] = words.map(Number);
  return { measure: measures[0], value, limits, level: level / 100 };
}

/** One or three. A comma is a decimal mark if there is no point, and if the count then fits. */
function numberWords(rest, refuse) {
  const [stray] = rest.replace(/\d/g, " ").replace(everywhere(published.punctuation), " ").trim().split(" ");
  if (stray) refuse(`has '${stray}' in it, which is not understood. Write it as ${published.example}.`);
  if (/(^|[\s([=:;,])-\.?\d/.test(rest.replace(/(\d)\s+-/g, "$1-"))) refuse("has a negative number, which no ratio is.");
  if (/\.\d+\.\d/.test(rest)) refuse("has a number with two decimal points. Check it against the paper.");
  let words = rest.match(/\d*\.\d+|\d+/g) ?? [];
  const withCommas = rest.match(/\d+(?:,\d+)?/g) ?? [];
  if (!/\.\d/.test(rest) && [1, 3].includes(withCommas.length)) words = withCommas.map((word) => word.replace(",", "."));
  if (![1, 3].includes(words.length)) refuse(`has ${words.length} numbers. Give the ratio, alone or with two limits.`);
  if (words.some((word) => word < 1 / published.largest || word > published.largest)) refuse("has a number that is 0 or beyond a million.");
  return words;
}

function checkInterval(words, refuse) {
  const [value, low, high] = words.map(Number);
  if (value < low || value > high || low === high) refuse("does not lie between a lower and a higher limit. Check its three numbers and their order.");
  const [ofValue, ofLow, ofHigh] = words.map((word) => Math.log1p(10 ** -(word.split(".")[1]?.length ?? 1) / 2 / word));
  const middle = Math.sqrt(low * high);
  const allowed = ofValue + (ofLow + ofHigh) / 2 + (published.offCentre * Math.log(high / low)) / 2;
  if (Math.abs(Math.log(value / middle)) > allowed) {
    refuse(`is far from the middle of its interval, which on the log scale is ${show(middle, 3)}. Check for a typing error.`);
  }
}

function readMargin(name, text) {
  if (!text.trim()) throw new Mistake("A published estimate needs both margins: the shares recorded as exposed, and as diseased.");
  const share = readNumber(name, text);
  if (share > 0 && share < 1) return share;
  throw new Mistake(`${name} = ${share} is not possible: it must be above 0 and below 1. For 25%, write 0.25.`);
}

function checkDesign(estimate, design) {
  if (!estimate || design !== "case-control" || estimate.measure === "OR") return;
  throw new Mistake(`A case-control study gives an OR, and no ${estimate.measure}. If it is one, write OR.`);
}

/** Replaces the counts of a study. `texts` has each of `PUBLISHED_KEYS`. */
function usePublished(state, texts) {
  const estimate = parsePublished(texts.published ?? "");
  checkDesign(estimate, state.settings.design);
  const [exposed, diseased] = PUBLISHED_KEYS.slice(1).map((name) => readMargin(name, texts[name] ?? ""));
  const given = { ratio: estimate.value, p_e_recorded: exposed, p_d_recorded: diseased };
  const { variance, ...shares } = published.tables[estimate.measure];
  const compute = (expression) => compile(expression)(data.inputs.map((name) => given[name]));
  if (!Object.values(shares).every((share) => compute(share) > 0)) {
    throw new Mistake(`No table has this ${estimate.measure} with these margins. They are shares of all the people in the study.`);
  }
  let people = published.withNoInterval;
  if (estimate.limits.length) {
    const [low, high] = estimate.limits;
    const [, z] = bisected(0, 10, (x) => erf(x / Math.SQRT2) < estimate.level);
    people = compute(variance) / (Math.log(high / low) / (2 * z)) ** 2;
  }
  for (const [name, share] of Object.entries(shares)) state.values[name] = people * compute(share);
  state.published = { ...estimate, people, given: { published: texts.published, p_e_recorded: exposed, p_d_recorded: diseased } };
}

/** A published estimate with no interval says nothing of random error. */
const hasIntervals = (state) => state.published?.limits.length !== 0;

function publishedInWords({ measure, value, limits, people }) {
  const size = limits.length ? `as ${Math.round(people).toLocaleString("en")} people` : "with no interval";
  const hazard = measure === "HR" ? " The HR is taken for the RR." : "";
  return (
    `The table is rebuilt from the published ${measure} of ${value} and its margins, ${size}. ` +
    `That is exact for a crude estimate, and approximate for an adjusted one.${hazard}`
  );
}
