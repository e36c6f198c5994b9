// Evaluates the embedded program. program.py and evidence.py describe the data. Nothing here
// touches the page.
"use strict";

const ROUNDING = 1e-14; // a fork whose weights sum to 1 within this leaves nothing unlisted
const CANCELLED = 1e-3; // a difference below this share of its terms is computed afresh
const sum = (values) => values.reduce((total, value) => total + value, 0);
const buffers = {}; // arrays as long as the program, kept because making one costs more than filling it
let model, program;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function load(dataset) {
  model = JSON.parse(new TextDecoder().decode(await unpacked(dataset.model)));
  const bytes = await unpacked(dataset.program);
  const count = bytes.length / 4;
  const numbers = new Int32Array(count);
  for (let i = 0, last = 0; i < count; i++) {
    last += bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    numbers[i] = last;
  }
  program = [0, 1, 2].map((n) => numbers.subarray((n * count) / 3, ((n + 1) * count) / 3));
}

// Returns the weights after some changes, a Map from each control to its {state, value}.
function weightsAfter(changes, weights = model.weights) {
  const changed = Float64Array.from(weights);
  for (const [control, { state, value }] of changes) {
    const [zero, one] = new Map(control.states).get(state);
    control.places.forEach((place, n) => {
      for (const side of [0, 1]) {
        const at = 2 * n + side;
        changed[2 * place + side] = (value === 1 ? 0 : (1 - value) * zero[at]) + (value ? value * one[at] : 0);
      }
    });
  }
  return changed;
}

// Returns the probability of each state of a random variable.
function sharesOf(variable, weights) {
  const at = 2 * variable.first;
  if (variable.boolean) return [weights[at + 1], weights[at]];
  return Array.from({ length: variable.count }, (_, state) => weights[at + 2 * state]);
}

// Returns p and 1 − p of each leaf. `pins` has the observed state of some random variables.
function leafValues(weights, pins = new Map(), flags = []) {
  const leaves = new Float64Array(2 * model.leaves);
  const put = (leaf, p, q) => leaf >= 0 && leaves.set([p, q], 2 * leaf);
  model.flags.forEach((leaf, flag) => put(leaf, +flags.includes(flag), +!flags.includes(flag)));
  model.variables.forEach((variable, number) => {
    let shares = sharesOf(variable, weights);
    if (pins.has(number)) shares = shares.map((_, state) => +(state === pins.get(number)));
    if (variable.boolean) return put(variable.leaves[0], shares[1], shares[0]);
    // A chain: each leaf says "this state, given that it is none of the later ones".
    let earlier = shares[0];
    shares.slice(1).forEach((share, n) => {
      const both = earlier + share;
      put(variable.leaves[n], both ? share / both : 0, both ? earlier / both : 1);
      earlier = both;
    });
    put(variable.leaves[shares.length - 1] ?? -1, earlier, Math.abs(1 - earlier) > ROUNDING ? 1 - earlier : 0);
  });
  return leaves;
}

// Fills in P(node) and P(not node) of each node "if test then high else low", from position `at` on.
function forward(test, high, low, value, at) {
  for (let n = 0; n < test.length; n++, at += 2) {
    const yes = value[test[n]], no = value[test[n] ^ 1];
    value[at] = yes * value[high[n]] + no * value[low[n]];
    value[at + 1] = yes * value[high[n] ^ 1] + no * value[low[n] ^ 1];
  }
}

// The value of every literal of the program, for some weights and evidence. A run lasts until the
// next one for the same `purpose`.
class Run {
  constructor(purpose, weights, pins, flags) {
    this.weights = weights;
    this.leaves = leafValues(weights, pins, flags);
    const value = (this.value = buffers[purpose] ??= new Float64Array(2 * (1 + model.leaves + program[0].length)));
    value[1] = 1;
    value.set(this.leaves, 2);
    forward(...program, value, 2 + this.leaves.length);
  }

  // A term's product, without its literal at the position `skipped`.
  product([constant, literals, places], skipped = -1) {
    let result = constant;
    literals.forEach((literal, n) => (result *= n === skipped ? 1 : this.value[literal]));
    for (const place of places) result *= this.weights[2 * place];
    return result;
  }

  total(terms) {
    return sum(terms.map((term) => this.product(term)));
  }

  // A ratio to 0 is undefined, such as a probability given an initiator that cannot happen.
  quantity(number) {
    const { sums, fromOne } = model.quantities[number];
    const value = this.total(sums[0]) / (sums[1] ? this.total(sums[1]) : 1);
    return fromOne ? 1 - value : value;
  }

  // Returns the derivative of a sum of terms by the probability of each leaf, in one pass back.
  slopes(terms) {
    const [test, high, low] = program, value = this.value;
    const flow = (buffers.flow ??= new Float64Array(value.length / 2)).fill(0);
    const pass = (literal, amount) => (flow[literal >> 1] += literal & 1 ? -amount : amount);
    for (const term of terms) term[1].forEach((literal, n) => pass(literal, this.product(term, n)));
    for (let n = test.length - 1; n >= 0; n--) {
      const here = flow[1 + model.leaves + n];
      if (!here) continue;
      const upper = value[high[n]], lower = value[low[n]];
      pass(test[n], here * (upper + lower <= 1 ? upper - lower : value[low[n] ^ 1] - value[high[n] ^ 1]));
      pass(high[n], here * value[test[n]]);
      pass(low[n], here * value[test[n] ^ 1]);
    }
    return flow.slice(1, 1 + model.leaves);
  }

  // Returns a function that gives the sum of some terms if one leaf had another probability.
  varied(terms) {
    const total = this.total(terms), slopes = this.slopes(terms);
    return (leaf, p) => (leaf < 0 ? total : total + (p - this.leaves[2 * leaf]) * slopes[leaf]);
  }
}

// The probabilities after one initiator, given a Map from each observed variable to its state.
class Posterior {
  constructor(view, prior, evidence) {
    Object.assign(this, { view, weights: prior.weights, pins: new Map(), flags: [] });
    this.kept = view.cases.map(() => true);
    let chance = 1;
    for (const [variable, state] of evidence) {
      const how = new Map(variable.states).get(state);
      if ("flag" in how) this.flags.push(how.flag);
      else if (!("variable" in how)) this.kept = this.within(how);
      else if (this.pins.has(how.variable)) chance *= +(this.pins.get(how.variable) === how.state);
      else {
        this.pins.set(how.variable, how.state);
        chance *= sharesOf(model.variables[how.variable], this.weights)[how.state];
      }
    }
    this.run = this.pins.size || this.flags.length ? new Run("observed", this.weights, this.pins, this.flags) : prior;
    const termsOf = (number) => model.quantities[number].sums[0];
    this.terms = view.cases.filter((_, n) => this.kept[n]).flatMap(termsOf);
    this.values = view.cases.map((number, n) => (this.kept[n] ? this.run.quantity(number) : 0));
    this.total = sum(this.values);
    this.chance = (chance * this.total) / prior.total(view.cases.flatMap(termsOf));
  }

  within({ cases, others }) {
    const listed = new Set(cases ?? others);
    return this.kept.map((isKept, n) => isKept && listed.has(n) === Boolean(cases));
  }

  ofCases(cases) {
    return sum(cases.map((n) => this.values[n])) / this.total;
  }

  // Returns a state's probability. A `rough` one may have lost digits, if it is very small.
  of(how, rough = false) {
    if (how.cases) return this.ofCases(how.cases);
    if (how.others) return this.ofCases(this.within(how).flatMap((isKept, n) => (isKept ? [n] : [])));
    if ("flag" in how) return new Run("trial", this.weights, this.pins, [...this.flags, how.flag]).total(this.terms) / this.total;
    if (this.pins.has(how.variable)) return +(this.pins.get(how.variable) === how.state);
    const variable = model.variables[how.variable];
    const share = sharesOf(variable, this.weights)[how.state];
    if (variable.leaves.length === 1) {
      this.varied ??= this.run.varied(this.terms);
      const ratio = this.varied(variable.leaves[0], how.state) / this.total;
      if (rough || !share || ratio > CANCELLED) return share * Math.max(ratio, 0);
    }
    const pins = new Map(this.pins).set(how.variable, how.state);
    return (share * new Run("trial", this.weights, pins, this.flags).total(this.terms)) / this.total;
  }
}

// Returns the weights if a state cannot happen, and its rivals keep the proportions they have now.
function without(control, state, weights, owners) {
  const changed = weightsAfter([[control, { state, value: 0 }]], weights);
  const [zero, one] = new Map(control.states).get(state);
  control.places.forEach((place, n) => {
    const variable = owners.get(place);
    if (!(variable?.count > 2 && one)) return;
    const shares = sharesOf(variable, weights), own = shares.findIndex((_, k) => one[2 * (n + k)] > zero[2 * (n + k)]);
    if (shares[own] !== 1) shares.forEach((p, k) => (changed[2 * (place + k)] = k === own ? 0 : p / (1 - (shares[own] ?? 0))));
  });
  return changed;
}

// Returns a function that gives the share of a quantity that goes if a state cannot happen.
function fussellVesely(run, number) {
  const { sums } = model.quantities[number];
  const ratio = (totals) => totals[0] / (totals[1] ?? 1);
  const now = ratio(sums.map((terms) => run.total(terms))), varied = sums.map((terms) => run.varied(terms));
  const owners = new Map(model.variables.map((variable) => [variable.first, variable]));
  return (control, state) => {
    const variable = owners.get(control.places[0]);
    let after;
    if (variable?.leaves.length === 1 && variable.count === control.places.length) {
      const zero = new Map(control.states).get(state)[0];
      const p = variable.boolean ? zero[0] : zero[2] / (zero[0] + zero[2]);
      after = varied.map((total) => total(variable.leaves[0], p));
    } else {
      const other = new Run("trial", without(control, state, run.weights, owners));
      after = sums.map((terms) => other.total(terms));
    }
    return 1 - ratio(after) / now;
  };
}

// Returns the F-N curve as pairs of N and the weight of N or more, by rising N.
function exceedance(curve, run) {
  const weights = new Map();
  let reached = 0;
  for (const [number, size] of [...curve.losses].sort((a, b) => b[1] - a[1])) {
    const weight = run.quantity(number);
    if (weight > 0) weights.set(size, (reached += weight));
  }
  return [...weights].reverse();
}

function verdictWord(isExceeded, isAboveNegligible, isUndecided) {
  if (!isExceeded && isUndecided) return "undecided";
  if (isAboveNegligible === null) return isExceeded ? "exceeded" : "met";
  return isExceeded ? "intolerable" : isAboveNegligible ? "ALARP" : "broadly acceptable";
}

// The verdicts are those of analysis/risk/verdicts.py, with the same margins for rounding.
function verdictOn(row, value) {
  const isBeyond = (bound) => (row.minimum ? 1 - value > (1 - bound) * (1 + 1e-12) + 9e-16 : value > bound * (1 + 1e-12));
  return verdictWord(isBeyond(row.limit), row.negligible === null ? null : isBeyond(row.negligible), row.undecided);
}

function verdictOnCurve({ lines: [upper, lower], undecided }, points) {
  const applies = (line, size) => size >= line[2] * (1 - 1e-9);
  const factor = (line) => Math.max(0, ...points.filter(([n]) => applies(line, n)).map(([n, f]) => f / (line[0] * n ** -line[1])));
  const isAbove = lower && (factor(lower) > 1 + 1e-12 || points.some(([n]) => applies(upper, n) && !applies(lower, n)));
  return { factor: factor(upper), word: verdictWord(factor(upper) > 1 + 1e-12, isAbove, undecided) };
}
