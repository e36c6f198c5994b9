// What the user has changed and observed, and its three spellings: the address, the commands and
// a table of scenarios. A function that meets bad input throws a Refusal, which the page shows.

class Refusal extends Error {}
const state = { view: null, changes: new Map(), evidence: new Map() };
const TRUTH = new Map([["true", 1], ["yes", 1], ["false", 0], ["no", 0]]);
const hasStates = (control) => ["component", "functional event"].includes(control.kind);
const isYearly = (control) => ["frequency", "initiator"].includes(control.kind);
const stateNames = (thing) => thing.states.map(([name]) => name);

function named(things, text, key) {
  const alike = things.filter((each) => key(each).toLowerCase() === text.toLowerCase());
  return things.find((each) => key(each) === text) ?? (alike.length === 1 ? alike[0] : undefined);
}

function stateOf(thing, text) {
  const names = stateNames(thing), truth = TRUTH.get(text.toLowerCase());
  const isBoolean = truth !== undefined && names.includes("true");
  const found = named(names, text, String) ?? (isBoolean ? String(Boolean(truth)) : undefined);
  if (found === undefined) throw new Refusal(`"${thing.name}" has no state "${text}". Its states are ${names.join(", ")}.`);
  return found;
}

function numberIn(text, control) {
  const [, digits, unit] = /^((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|\/ ?yr)?$/i.exec(text.trim()) ?? [];
  const value = digits && unit === "%" ? Number((digits / 100).toPrecision(15)) : Number(digits);
  if (isYearly(control)) {
    if (!Number.isFinite(value) || unit === "%") throw new Refusal(`"${text}" is no frequency. Type a number per year, such as 2e-3.`);
  } else if (!(value <= 1) || (unit && unit !== "%")) {
    throw new Refusal(`"${text}" is no probability. Type a number from 0 to 1, such as 0.05 or 5%.`);
  }
  return value;
}

function change(control, name, value) {
  const [zero, one] = new Map(control.states).get(name);
  const isSwitch = control.kind === "house event";
  if ((value !== 1 && !zero) || (value && !one) || (isSwitch && value % 1)) {
    throw new Refusal(`"${control.name}" can be forced, but "${name}" takes no other probability.`);
  }
  // One command cannot rescale a fork's branches twice, so it could not give the page's figures.
  if (hasStates(control) && !control.occurrence && model.presets.some((preset) => isPresetOf(preset, control))) {
    throw new Refusal(`"${control.name}" was set when the page was made. To change it here, make the page without that setting.`);
  }
  state.changes.set(control, { state: name, value });
}

// A preset is a --set that the page was made with. A change of the same input replaces it.
const kindOfInput = (kind) => ({ component: "states", "functional event": "states", initiator: kind, parameter: kind })[kind] ?? "event";
const isPresetOf = (preset, control) => preset.inputs.some(([kind, name]) => name === control.name && kindOfInput(kind) === kindOfInput(control.kind));
const presetsInForce = () => model.presets.filter((preset) => ![...state.changes.keys()].some((control) => isPresetOf(preset, control)));
const allSettings = () => [...presetsInForce().map((preset) => preset.pair), ...settings()];

function missing(name, verb, command) {
  const reason = verb === "observed" && state.view.unobservable;
  if (reason) return new Refusal(`Nothing can be observed on this page, since ${reason}. Use etbridge query.`);
  if (![...model.names, ...model.others.map((each) => each.name)].includes(name)) return new Refusal(`The page has nothing called "${name}" that can be ${verb}.`);
  return new Refusal(`"${name}" cannot be ${verb} on this page. Use etbridge ${command}.`);
}

// Applies a setting as the command spells it: "PUMP=0.1", "ESD[No]=0.1" or "ESD=No".
function applySetting(name, text) {
  const word = TRUTH.get(text.toLowerCase()), isNumber = /^[-+.\d]/.test(text);
  const plain = named(model.controls.filter((each) => !hasStates(each)), name, (each) => each.setting);
  const events = model.controls.filter(hasStates), event = named(events, name, (each) => each.name);
  if (plain && (isNumber || word !== undefined || !event)) {
    return change(plain, "true", word === undefined || isYearly(plain) ? numberIn(text, plain) : word);
  }
  if (event && isNumber && !stateNames(event).includes(text)) {
    if (!event.occurrence) throw new Refusal(`Say which state of "${name}" has that probability, as in ${name}[${stateNames(event).at(-1)}].`);
    return change(event, event.occurrence, numberIn(text, event));
  }
  if (event) return change(event, stateOf(event, text), 1);
  const owner = events.find((each) => name.startsWith(`${each.name}[`) && name.endsWith("]"));
  if (!owner) throw missing(name.replace(/\[.*\]$/, ""), "changed", "analyze --set");
  change(owner, stateOf(owner, name.slice(owner.name.length + 1, -1)), word ?? numberIn(text, owner));
}

function applyObservation(name, text) {
  const variable = named(state.view.variables, name, (each) => each.key);
  if (!variable) throw missing(name, "observed", "query");
  state.evidence.set(variable, stateOf(variable, text));
}

// Splits NAME=VALUE after a name that the page knows, since a state may hold "=" too.
function nameAndValue(text) {
  const keys = model.views.flatMap((view) => view.variables.map((each) => each.key));
  const known = [...model.names, ...keys].filter((name) => text.startsWith(`${name}=`)).sort((a, b) => b.length - a.length)[0];
  return known ? [text, known, text.slice(known.length + 1)] : /^(.+)=(.+)$/s.exec(text);
}

// Reads the address, and returns a message for each part of it that cannot be used.
function readAddress(address) {
  const faults = [], parts = [];
  for (const part of address.replace(/^#/, "").split("&").filter(Boolean)) {
    try {
      const [, kind, rest] = /^(set|given|initiator)=(.*)$/s.exec(decodeURIComponent(part));
      const [, name, value] = kind === "initiator" ? [, rest] : nameAndValue(rest);
      parts.push({ kind, name, value });
    } catch {
      faults.push(`"${part}" in the address is not such as set=NAME=VALUE or given=NAME=STATE.`);
    }
  }
  const asked = parts.find((part) => part.kind === "initiator")?.name;
  const knows = (view) => parts.every(({ kind, name }) => kind !== "given" || named(view.variables, name, (each) => each.key));
  const view = model.views.find((each) => (asked === undefined ? knows(each) : each.name === asked));
  if (asked !== undefined && !view) faults.push(`The page has no initiator "${asked}".`);
  Object.assign(state, { view: view ?? model.views[0], changes: new Map(), evidence: new Map() });
  for (const { kind, name, value } of parts) {
    try {
      const [changes, evidence] = [new Map(state.changes), new Map(state.evidence)];
      if (kind !== "initiator") (kind === "set" ? applySetting : applyObservation)(name, value);
      if (kind === "initiator" || state.changes.size + state.evidence.size > changes.size + evidence.size) continue;
      Object.assign(state, { changes, evidence });
      faults.push(`The address has "${name.replace(/\[.*\]$/, "")}" twice, and only the first is used.`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      faults.push(error.message);
    }
  }
  return faults;
}

// Returns each change as its name and its value, in the spelling of --set.
function settings() {
  return [...state.changes].map(([control, { state: name, value }]) => {
    if (hasStates(control)) return [`${control.name}[${name}]`, String(value)];
    return [control.setting, control.kind === "house event" ? String(Boolean(value)) : value + (isYearly(control) ? "/yr" : "")];
  });
}

const observations = () => [...state.evidence].map(([variable, name]) => `${variable.key}=${name}`);

function address() {
  const parts = [...settings().map((pair) => `set=${pair.join("=")}`), ...observations().map((each) => `given=${each}`)];
  if (model.views[1] && (state.evidence.size || state.view !== model.views[0])) parts.push(`initiator=${state.view.name}`);
  return "#" + parts.map((part) => encodeURIComponent(part).replace(/%(3D|5B|5D|2F)/g, decodeURIComponent)).join("&");
}

const quoted = (word) => (/^[\w./:=+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const commandText = (words) => ["etbridge", ...words].map(quoted).join(" ");
const readingWords = () => model.arguments.filter((word, n, words) => word !== "--set" && words[n - 1] !== "--set");

function commands() {
  const words = [...readingWords(), ...allSettings().flatMap((pair) => ["--set", pair.join("=")])];
  const lines = [["analyze", ...words]];
  if (model.results.some((row) => row.kind === "measure" || "limit" in row)) lines.push(["risk", ...words, ...model.judging]);
  if (state.evidence.size) {
    const initiator = model.named ? ["--initiator", state.view.name] : [];
    const targets = [...new Set(shownVariables())].flatMap((each) => ["--target", each.key]);
    lines.push(["query", ...words, ...initiator, ...observations().flatMap((each) => ["--given", each]), ...targets]);
  }
  return lines.map(commandText);
}

// Returns scenarios, each a name and its settings, as CSV. No cell starts a spreadsheet's formula.
function scenarioTable(scenarios) {
  const columns = [...new Set(scenarios.flatMap(([, own]) => own.map(([name]) => name)))];
  const rows = scenarios.map(([name, own]) => [name, ...columns.map((column) => new Map(own).get(column) ?? "")]);
  const cell = (text) => `"${text.replace(/^(?=['\s]*[-=+@])/, "'").replaceAll('"', '""')}"`;
  return [["Scenario", ...columns], ...rows].map((row) => row.map(cell).join(",")).join("\n") + "\n";
}
