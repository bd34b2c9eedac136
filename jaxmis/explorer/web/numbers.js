// What the printed steps call where JavaScript has no function with JAX's meaning.

function erf(x) {
  if (!(Math.abs(x) < 2)) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let sum = x;
  for (let n = 1, term = x; n < 60; n++) sum += term *= (2 * x * x) / (2 * n + 1);
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

function erfc(x) {
  if (x < 0) return 2 - erfc(-x);
  if (x < 2) return 1 - erf(x);
  let sum = x;
  for (let n = 120; n > 0; n--) sum = x + n / 2 / sum;
  return Math.exp(-x * x) / Math.sqrt(Math.PI) / sum;
}

/** By Newton's method, which in the tails works on the logarithm of erfc. */
function inverseErf(y) {
  const size = Math.abs(y);
  if (!(size < 1)) return size === 1 ? y * Infinity : NaN;
  let x = size < 0.5 ? size : Math.sqrt(-Math.log(1 - size));
  for (let n = 0; n < 6; n++) {
    const miss = size < 0.5 ? size - erf(x) : erfc(x) * Math.log(erfc(x) / (1 - size));
    x += miss * (Math.sqrt(Math.PI) / 2) * Math.exp(x * x);
  }
  return Math.sign(y) * x;
}

/** JavaScript's own gives NaN for these ones. */
function power(base, exponent) {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Infinity)) return 1;
  return base ** exponent;
}

/** A real number as an integer. It stops at the ends of the type, and NaN is 0. */
function truncated(x, lowest, highest) {
  if (x <= lowest) return lowest;
  if (x >= highest) return highest;
  return BigInt(Math.trunc(x) || 0);
}

/** A negative shift, like a long one, moves every bit out. */
const places = (count) => (count < 0 || count > 64 ? 64n : count);
const least = (a, b) => (a < b ? a : b);
const greatest = (a, b) => (a > b ? a : b);

const NUMBER_FUNCTIONS = { erf, erfc, inverseErf, power, truncated, places, least, greatest };
