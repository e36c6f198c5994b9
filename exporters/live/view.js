// Starts the page, and after each action evaluates the program and has all parts redrawn.

const kept = [], trail = []; // the scenarios that wait to be saved, and the sheets that were opened
let base, now, posterior, prior, chosen, opener, causes = [], zoom = 1, firstZoom = 1;

const variableOf = (name, kinds) => state.view.variables.find((each) => each.name === name && kinds.includes(each.kind));
const howOf = (variable, name) => variable && new Map(variable.states).get(name);
const EVENTS = ["basic event", "component", "gate", "house event"];
const outcomeVariable = ({ name, kind }) => variableOf(name, [kind]) ?? (kind === "end state" ? variableOf(name, ["sequence"]) : undefined);
const shownVariables = () => [...state.view.outcomes.map(outcomeVariable), ...causes.map((each) => each.variable)].filter(Boolean);
const stateTitle = (thing, name) => (name === "true" ? thing.name : `${thing.name}: ${name}`);

// Runs a user's action, and shows its results. If it is refused, nothing changes.
function attempt(action) {
  const before = { ...state, changes: new Map(state.changes), evidence: new Map(state.evidence) };
  try {
    action();
    evaluate();
    show([]);
    const replaced = [...before.changes].find(([control, old]) => stateNames(control).length > 2 && (state.changes.get(control) ?? old).state !== old.state);
    if (replaced) tell([`The page changes one state of an event at a time, so the change of "${replaced[1].state}" is undone.`]);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    Object.assign(state, before);
    evaluate();
    tell([error.message]);
  }
}

// Returns what was computed for a run under some key, since a pass over the program takes time.
function remembered(run, key, compute) {
  if (!(run.known ??= new Map()).has(key)) run.known.set(key, compute());
  return run.known.get(key);
}

function evaluate() {
  const text = JSON.stringify(settings());
  if (now?.text !== text) now = Object.assign(state.changes.size ? new Run("changed", weightsAfter(state.changes)) : base, { text });
  posterior = state.evidence.size ? new Posterior(state.view, now, state.evidence) : undefined;
  if (posterior && !(posterior.chance > 0)) {
    throw new Refusal(`That was not applied, since it would be impossible to observe ${observations().join(" and ")}.`);
  }
  prior = posterior && remembered(now, state.view, () => new Posterior(state.view, now, new Map()));
}

const tell = (messages) => ($("message").textContent = messages.join(" "));

function show(messages) {
  tell(messages);
  $("initiator").selectedIndex = model.views.indexOf(state.view);
  all(".view").forEach((element, n) => (element.hidden = model.views[n] !== state.view));
  for (const part of [showTrees, showSheet, showResults, showAccident, showRanking, showChanges, showEditor]) part();
  try {
    if (!messages.length) history.replaceState(null, "", address());
  } catch {} // a notebook's frame has no address
}

function enter() {
  chosen && done();
  const labels = new Map([...model.controls, ...state.view.variables].map((each) => [each.name, each.label]));
  $("names").replaceChildren(...[...labels].map(([name, label]) => make("option", { value: name }, label)));
  zoomTo((firstZoom = Math.max(fit(), 0.8)));
  const sheets = new Map(state.view.sheets);
  openSheet(state.view.name ? sheets.get(state.view.name) : 1);
  const root = document.querySelector(".view:not([hidden]) .node > path:not(.joint)");
  if (root && root.getBoundingClientRect().bottom > $("trees").getBoundingClientRect().bottom) root.scrollIntoView({ block: "center", inline: "start" });
}

// Shows another initiator's trees. Observations are about one initiator, so `observe` makes new ones.
function enterView(view, observe = () => {}) {
  attempt(() => (Object.assign(state, { view, evidence: new Map() }), observe()));
  enter();
}

function followAddress() {
  const faults = readAddress(location.hash);
  try {
    evaluate();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    faults.push(error.message);
    state.evidence.clear();
    evaluate();
  }
  show(faults);
  enter();
}

document.addEventListener("DOMContentLoaded", async () => {
  await load(document.body.dataset);
  base = new Run("base", Float64Array.from(model.weights));
  const targets = model.results.map((row, n) => [row, n]).filter(([row]) => "quantity" in row && !row.harmless && !row.minimum);
  targets.sort(([a], [b]) => ("limit" in b) - ("limit" in a) || (a.kind === "end state" && b.kind === "end state" ? base.quantity(a.quantity) - base.quantity(b.quantity) : 0));
  $("target").append(...targets.map(([row, n]) => make("option", { value: n }, row.name)));
  all("svg.body").forEach(layOut);
  all(".pan").forEach(listen);
  const clicks = {
    reset: () => attempt(() => [state.changes, state.evidence].forEach((each) => each.clear())),
    smaller: () => zoomTo(zoom / 1.25),
    larger: () => zoomTo(zoom * 1.25),
    fit: () => zoomTo(fit()),
    back: () => (trail.pop(), showSheet()),
    close: () => openSheet(),
  };
  for (const [id, action] of Object.entries(clicks)) $(id).addEventListener("click", action);
  $("initiator").addEventListener("change", () => enterView(model.views[$("initiator").selectedIndex]));
  $("target").addEventListener("change", () => (showRanking(), showChanges()));
  $("find").addEventListener("change", find);
  document.addEventListener("keydown", (event) => event.key === "Escape" && done());
  addEventListener("hashchange", followAddress);
  followAddress();
  document.body.classList.add("ready");
});
