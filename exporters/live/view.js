// Handles clicks and keys, and puts the numbers in their places. All text goes in as text.

const RANKED = 8; // rows in the lists of contributors and causes
const $ = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const kept = [], trail = []; // the scenarios that wait to be saved, and the sheets that were opened
let base, now, posterior, prior, chosen, opener, causes = [], zoom = 1, firstZoom = 1;

function make(name, attributes, ...children) {
  const isDrawn = ["path", "circle", "title"].includes(name);
  const element = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key === "onclick") element.addEventListener("click", value);
    else if (value !== undefined) element.setAttribute(key, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

const button = (text, action, more = {}) => make("button", { type: "button", onclick: action, ...more }, text);
const note = (text) => make("p", { class: "note" }, text);
const differs = (a, b) => !(Math.abs(a - b) <= 1e-12 * Math.abs(b)) && !Object.is(a, b);
const scientific = (value) => (Number.isNaN(value) ? "undefined" : value.toExponential(3).replace(/e([-+])(\d)$/, "e$10$2"));
const percent = (value) => (Number.isNaN(value) ? "undefined" : `${(100 * value).toPrecision(3)}%`);

function share(value) {
  if (Number.isNaN(value) || value === 0 || value === 1) return Number.isNaN(value) ? "–" : String(value);
  return value >= 0.99995 && value < 1.00001 ? "≈ 1" : value >= 0.009995 ? value.toFixed(4) : value.toExponential(2);
}

// Writes a figure, with its base value if that differs. An arrow shows the change without colour.
function put([current, old], value, before, format = scientific) {
  const isNew = value !== undefined && before !== undefined && differs(value, before);
  const arrow = !isNew ? "" : value > before ? "▲" : value < before ? "▼" : "";
  for (const [element, number, text] of [[current, value, arrow], [old, isNew ? before : undefined, "was "]]) {
    const shown = number === undefined ? "" : text + format(number);
    if (element.textContent !== shown) element.textContent = shown; // or the picture is laid out anew
    if (number === undefined) element.removeAttribute("data-value");
    else element.setAttribute("data-value", number);
  }
  current.classList.toggle("changed", isNew);
}

function figure(value, before, format) {
  const parts = [make("span", {}), make("small", {})];
  put(parts, value, before, format);
  return make("td", { class: "number" }, parts);
}

function table(titles, rows) {
  const head = make("tr", {}, titles.filter((title, n) => title || !n).map((title, n) => make("th", { class: n ? "number" : undefined }, title)));
  return make("table", {}, make("thead", {}, head), make("tbody", {}, rows));
}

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
    throw new Refusal(`That is impossible: ${observations().join(" and ")} would have the probability 0. It was not applied.`);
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

function markOf(name, states) {
  const changed = [...state.changes].find(([control]) => control.name === name)?.[1];
  const seen = [...state.evidence].find(([variable]) => variable.name === name)?.[1];
  return { set: Boolean(changed) && states(changed.state), seen: seen !== undefined && states(seen) };
}

function mark(element) {
  const { event, initiator, sequence, state: own } = element.dataset;
  const { set, seen } = markOf(event ?? initiator ?? sequence, (name) => own === undefined || own === name);
  element.classList.toggle("set", set);
  element.classList.toggle("seen", seen);
}

function showTrees() {
  const view = document.querySelector(".view:not([hidden])");
  for (const group of all(".node", view)) {
    const node = state.view.nodes[group.dataset.node], parent = state.view.nodes[group.dataset.parent];
    const after = posterior?.ofCases(node.cases);
    for (const place of all(".number", group)) {
      const kind = place.dataset.of, given = (run) => run.quantity(node.probability) / run.quantity(parent.probability);
      if (kind === "share") put(place.children, posterior ? after / posterior.ofCases(parent.cases) : given(now), given(base), share);
      else if (kind === "posterior") put(place.children, after);
      else put(place.children, now.quantity(node[kind]), base.quantity(node[kind]));
    }
  }
  all("[role=button]", view).forEach(mark);
}

// Places the branches of a tree anew, with one row for each end and for each folded fork.
function layOut(picture) {
  const nodes = all(".node", picture), row = Number(picture.dataset.row);
  let rows = 0;
  const place = (group, isShown) => {
    const children = nodes.filter((each) => each.dataset.parent === group.dataset.node);
    const isOpen = children.length > 0 && !group.classList.contains("folded");
    const levels = children.map((child) => place(child, isShown && isOpen));
    group.classList.toggle("open", isOpen);
    group.style.display = isShown ? "" : "none";
    if (!isShown) return 0;
    const y = isOpen ? (levels[0] + levels.at(-1)) / 2 : Number(picture.dataset.top) + row * (rows++ + 0.5);
    const shift = y - group.dataset.y;
    group.setAttribute("transform", `translate(0 ${shift})`);
    group.querySelector(".joint")?.remove();
    if (isOpen) group.prepend(make("path", { class: "joint", d: `M${group.dataset.x} ${levels[0] - shift}V${levels.at(-1) - shift}` }));
    return y;
  };
  place(nodes[0], true);
  picture.setAttribute("height", (picture.viewBox.baseVal.height = rows * row + 8));
}

function zoomTo(factor) {
  zoom = Math.min(Math.max(factor, 0.2), 3);
  for (const picture of all("main svg")) {
    // A fault tree starts as wide as its pane, within what can be read.
    const { width } = picture.viewBox.baseVal, room = document.querySelector("main").clientWidth - 20;
    const scale = picture.closest(".sheet") ? Math.min(Math.max(room / width, 0.75), 0.9) * (zoom / firstZoom) : zoom;
    picture.style.width = `${scale * width}px`;
  }
}

function fit() {
  const widths = all(".view:not([hidden]) svg").map((picture) => picture.viewBox.baseVal.width);
  return Math.min(1.25, ($("trees").clientWidth - 20) / Math.max(...widths, 1));
}

function openSheet(number, isFurther = false) {
  if (!isFurther) trail.length = 0;
  if (number) trail.push(number);
  showSheet();
  const pane = $("drawer").querySelector(".pan");
  pane.scrollTo((pane.scrollWidth - pane.clientWidth) / 2, 0);
}

function showSheet() {
  const sheets = all(".sheet"), sheet = sheets[trail.at(-1) - 1];
  sheets.forEach((each) => (each.hidden = each !== sheet));
  $("drawer").hidden = !sheet;
  $("back").disabled = trail.length < 2;
  if (!sheet) return;
  $("sheet-title").textContent = `Fault tree ${sheet.dataset.name}` + (posterior ? ". At the left: given what is observed." : "");
  for (const item of all(".item", sheet)) {
    const { event, quantity, state: own } = item.dataset, how = howOf(variableOf(event, EVENTS), own ?? "true");
    const [right, left] = all(".number", item);
    if (quantity) put(right.children, now.quantity(quantity), base.quantity(quantity));
    put(left.children, how && posterior?.of(how));
    mark(item);
  }
}

function verdictCell(word, before, limit) {
  const isBad = ["exceeded", "intolerable", "undecided"].includes(word);
  const remark = make("small", {}, word === before ? limit : `was ${before}`);
  return make("td", { class: `number verdict${isBad ? " bad" : ""}`, "data-verdict": word }, make("span", {}, (isBad ? "✕ " : "") + word), remark);
}

function outcomeLink(row) {
  const variable = outcomeVariable(row);
  return variable ? button(row.name, () => choose({ variable, name: row.name }), { class: "link" }) : row.name;
}

function resultRow(row) {
  const isStale = "fixed" in row && state.changes.size > 0;
  const [value, before] = [now, base].map((run) => row.fixed ?? run.quantity(row.quantity));
  const unit = { frequency: "per year", index: "" }[row.unit] ?? row.unit.replace(" value", "");
  const cells = [make("td", {}, outcomeLink(row), make("small", {}, unit)), figure(value, before)];
  if (isStale) cells[1].lastChild.textContent = "base value, not recomputed";
  if ("limit" in row) {
    const word = verdictOn(row, value);
    cells.push(isStale ? verdictCell("not recomputed", word) : verdictCell(word, verdictOn(row, before), `limit ${row.limit.toExponential()}`));
  }
  return make("tr", { "data-figure": `${row.kind}:${row.name}`, class: isStale ? "stale" : undefined }, cells);
}

function curveRow(curve, index) {
  const [points, before] = [now, base].map((run) => exceedance(curve, run));
  const at = ([first, last, start, stop], value) => start + ((stop - start) * Math.log(Math.min(Math.max(value, first), last) / first)) / Math.log(last / first);
  const [x, y] = curve.axes.map((axis) => (value) => at(axis, value));
  const stairs = (own) => (own.length ? `M${x(0)} ${y(own[0][1])}${own.map(([n, f]) => `V${y(f)}H${x(n)}`).join("")}V${y(0)}` : "");
  const isOut = (f) => f > curve.axes[1][1] || f < curve.axes[1][0];
  const dots = points.map(([n, f]) =>
    make("circle", { cx: x(n), cy: y(f), r: 4, class: isOut(f) ? "out" : undefined, "data-size": n, "data-value": f }, make("title", {}, `${n} or more: ${scientific(f)}`)),
  );
  const group = all(".curve")[index];
  group.replaceChildren(make("path", { d: stairs(before), class: "base" }), make("path", { d: stairs(points) }), ...dots);
  const remarks = [state.changes.size && "The thin line is the base case.", points.some(([, f]) => isOut(f)) && "A hollow dot lies beyond the axis."];
  group.closest("figure").querySelector("figcaption").textContent = remarks.filter(Boolean).join(" ");
  if (!curve.lines[0]) return [];
  const [verdict, old] = [points, before].map((own) => verdictOnCurve(curve, own));
  const name = make("td", {}, curve.name, make("small", {}, "F-N curve / criterion"));
  return [make("tr", { "data-figure": `curve:${curve.name}` }, name, figure(verdict.factor, old.factor), verdictCell(verdict.word, old.word, ""))];
}

function showResults() {
  const rows = [...model.results.map(resultRow), ...model.curves.flatMap(curveRow)];
  rows.sort((a, b) => b.cells.length - a.cells.length);
  const judged = rows.filter((row) => row.cells[2]), words = judged.map((row) => row.cells[2].dataset.verdict);
  const worst = ["intolerable", "exceeded", "undecided", "not recomputed", "ALARP", "met", "broadly acceptable"].find((word) => words.includes(word));
  const names = new Set(judged.filter((_, n) => words[n] === worst).map((row) => row.cells[0].firstChild.textContent));
  $("verdict").textContent = worst ? `Verdict: ${worst} (${[...names].join(", ")})` : "";
  $("verdict").className = ["met", "ALARP", "broadly acceptable"].includes(worst) ? "" : "bad";
  const remark = posterior && note("These follow the changes. An observation is about one accident, and leaves them as they are.");
  $("results").replaceChildren(make("div", {}, make("h2", {}, "Results"), remark, rows.length > 0 && table(["", "Value", worst ? "Verdict" : ""], rows)));
}

// Shows the outcomes given the initiator, and with evidence their posteriors and the likely causes.
function showAccident() {
  const { view } = state;
  const rows = view.outcomes.map((row) => {
    const how = howOf(outcomeVariable(row), "true");
    const cells = [make("td", {}, outcomeLink(row)), figure(now.quantity(row.quantity), base.quantity(row.quantity)), posterior && figure(how && posterior.of(how))];
    return make("tr", { "data-figure": `given:${row.name}` }, cells);
  });
  for (const name of posterior ? new Set(view.losses.map(([each]) => each)) : []) {
    const expected = (given) => sum(view.losses.filter(([each]) => each === name).map(([, cases, size]) => size * given.ofCases(cases)));
    rows.push(make("tr", { "data-figure": `expected:${name}` }, make("td", {}, name, make("small", {}, "expected")), figure(expected(prior)), figure(expected(posterior))));
  }
  const outcomes = rows.length ? [make("h2", {}, view.name ? `Given ${view.name}` : "Top events"), table(["", "Probability", posterior && "Given what is observed"], rows)] : [];
  const parts = [];
  const candidates = posterior ? view.variables.filter((each) => each.cause && !state.evidence.has(each)) : [];
  const states = candidates.flatMap((variable) => variable.cause.map((name) => ({ variable, name, how: howOf(variable, name) })));
  causes = states
    .map((each) => ({ ...each, value: posterior.of(each.how, true) }))
    .sort((a, b) => b.value - a.value)
    .filter((each, n) => n < 8 * RANKED && each.value > prior.of(each.how, true) * (1 + 1e-9))
    .slice(0, RANKED);
  if (posterior) {
    const chance = make("span", { id: "chance", "data-value": posterior.chance }, scientific(posterior.chance));
    const ranked = causes.map(({ variable, name, how }) =>
      make("tr", { "data-figure": `cause:${variable.key}=${name}` }, make("td", {}, link(variable, name)), figure(prior.of(how)), figure(posterior.of(how))),
    );
    parts.push(make("h2", {}, "Likely causes"), make("p", { class: "note" }, "What is observed has the probability ", chance, "."));
    parts.push(ranked.length ? table(["", "Before", "Given what is observed"], ranked) : note("It makes no other failure more likely."));
  }
  $("causes").replaceChildren(...parts, ...(posterior ? outcomes : []));
  $("accident").replaceChildren(...(posterior ? [] : outcomes));
}

const link = (thing, name) => button(stateTitle(thing, name), () => choose({ name: thing.name, state: name }), { class: "link", title: thing.label });

function showRanking() {
  const target = model.results[$("target").value];
  if (!target) return $("ranking").closest("section").setAttribute("hidden", "");
  const [importance, before] = [now, base].map((run) => remembered(run, target, () => fussellVesely(run, target.quantity)));
  const rows = [...model.controls, ...model.others]
    .filter((control) => control.places.length)
    .flatMap((control) => control.ranked.map((name) => ({ control, name, value: importance(control, name) })))
    .filter((each) => each.value > 1e-9)
    .sort((a, b) => b.value - a.value)
    .slice(0, RANKED)
    .map(({ control, name, value }) =>
      make("tr", { "data-figure": `importance:${stateTitle(control, name)}` }, make("td", {}, link(control, name)), figure(value, before(control, name), percent)),
    );
  $("ranking").replaceChildren(rows.length ? table(["", "Share that goes if it cannot happen"], rows) : note("Nothing raises it."));
}

function showChanges() {
  const item = (kind, text, undo) => make("li", { class: kind }, text, " ", button("Undo", () => attempt(undo), { "aria-label": `Undo ${text}` }));
  const own = settings(), controls = [...state.changes.keys()];
  const items = [
    ...own.map((pair, n) => item("set", `Changed: ${pair.join(" = ")}`, () => state.changes.delete(controls[n]))),
    ...[...state.evidence].map(([variable, name]) => item("seen", `Observed: ${variable.name} = ${name}`, () => state.evidence.delete(variable))),
  ];
  const current = [own.map((pair) => pair.join("=")).join(", "), own];
  const scenarios = [...new Map([...kept, ...(own.length ? [current] : [])])];
  const save = () => make("a", { href: URL.createObjectURL(new Blob([scenarioTable(scenarios)], { type: "text/csv" })), download: "scenarios.csv" }).click();
  const saving = scenarios.length > 0 && [
    own.length > 0 && button("Keep as a scenario", () => (kept.push(current), showChanges())),
    button(`Save ${scenarios.length} as a table of scenarios`, save, { id: "save" }),
  ];
  $("changes").replaceChildren(...items);
  const lines = commands().map((line) => make("code", {}, line));
  $("record").replaceChildren(make("div", {}, make("h2", {}, "The same figures, from the command"), lines, make("p", {}, saving)));
}

// `chosen` has a name, and maybe the state that was clicked, a variable, or the kinds that it is of.
function choose(choice) {
  chosen = choice;
  if (document.activeElement.closest("main")) opener = document.activeElement;
  const sheet = new Map(state.view.sheets).get(choice.name);
  if (sheet && !choice.isInSheet) openSheet(sheet);
  tell([]);
  showEditor();
  document.querySelector("aside").scrollTop = 0;
  $("editor").querySelector("input, button").focus();
}

function changing(control) {
  const names = stateNames(control), isEvent = !hasStates(control), current = state.changes.get(control);
  const name = names.includes(chosen.state) ? chosen.state : (current?.state ?? control.ranked[0] ?? names.at(-1));
  const input = make("input", { id: "value", size: 9, placeholder: isYearly(control) ? "per year" : "0 to 1", value: current?.state === name ? current.value : undefined });
  const set = () => attempt(() => change(control, name, numberIn(input.value, control)));
  input.addEventListener("keydown", (event) => event.key === "Enter" && set());
  const title = isYearly(control) ? "Frequency" : isEvent ? "Probability" : `Probability of "${name}"`;
  const force = (text, own, value) => button(text, () => attempt(() => change(control, own, value)), { "data-force": isEvent ? String(Boolean(value)) : own });
  const words = control.kind === "house event" ? ["Always true", "Always false"] : ["Always (out of service)", "Never (perfect)"];
  let forcing = isEvent ? [!isYearly(control) && force(words[0], "true", 1), force(isYearly(control) ? "Never" : words[1], "true", 0)] : names.map((own) => force(`Always ${own}`, own, 1));
  if (!isEvent && names.length === 1) forcing = [...forcing, button(`Never ${name}`, () => attempt(() => change(control, name, 0)))];
  return [
    control.kind !== "house event" && make("p", {}, make("label", {}, `${title} `, input), button("Set", set, { id: "set" })),
    make("p", {}, forcing),
    ...control.remarks.map((text) => note(`Note: ${text}.`)),
  ];
}

function observing(variable) {
  const words = { true: "It happened", false: "It did not" };
  const observe = (name) => button(words[name] ?? `Seen: ${name}`, () => attempt(() => state.evidence.set(variable, name)), { "data-observe": name });
  return make("p", {}, stateNames(variable).sort((a, b) => (b === "true") - (a === "true")).map(observe));
}

function showEditor() {
  if (!chosen) return;
  const { name, kinds } = chosen, focused = all("input, button", $("editor")).indexOf(document.activeElement);
  const fitting = (things) => things.find((each) => each.name === name && (!kinds || kinds.includes(each.kind)));
  const control = chosen.variable ? undefined : fitting(model.controls), variable = chosen.variable ?? fitting(state.view.variables);
  const box = (kind, title, meaning, parts) => make("fieldset", { class: kind }, make("legend", {}, title), note(meaning), parts);
  const isOutcome = Boolean(chosen.variable) || ["sequence", "end state", "partition"].includes(variable?.kind);
  const parts = [
    make("h2", {}, name, make("small", {}, (control ?? variable)?.label)),
    !isOutcome && box("set", "Change it", "What if the plant were different? This says nothing about causes.", control ? changing(control) : note(missing(name, "changed", "analyze --set").message)),
    (variable || control?.kind !== "initiator") && box("seen", "Observe it", "It was seen in one accident. Its causes become more likely.", variable ? observing(variable) : note(missing(name, "observed", "query").message)),
    button("Done", done, { id: "done" }),
  ];
  $("editor").replaceChildren(...parts.filter(Boolean));
  all("input, button", $("editor"))[focused]?.focus();
}

function done() {
  chosen = undefined;
  $("editor").replaceChildren();
  opener?.focus();
}

function activate(element) {
  const { event, initiator, sequence, tree, sheet, state: own } = element.dataset;
  element.focus();
  if (element.classList.contains("fold")) {
    element.parentElement.classList.toggle("folded");
    return layOut(element.closest("svg"));
  }
  if (sheet) return openSheet(Number(sheet), true), $("drawer").querySelector(".pan").focus();
  const sequences = state.view.variables.filter((each) => each.kind === "sequence" && each.name === sequence);
  if (sequence) return choose({ name: sequence, kinds: ["sequence"], variable: sequences.find((each) => each.key.endsWith(`${tree}.${sequence}`)) ?? sequences[0] });
  if (initiator) return choose({ name: state.view.name, kinds: ["initiator", "frequency", ...EVENTS] });
  const isInSheet = element.classList.contains("item");
  if (event) choose({ name: event, state: own, isInSheet, kinds: isInSheet ? ["frequency", ...EVENTS] : ["functional event", "component"] });
}

function find() {
  const text = $("find").value.trim(), things = [...model.controls, ...state.view.variables];
  const has = (each) => `${each.name} ${each.label}`.toLowerCase().includes(text.toLowerCase());
  const name = text && (things.find((each) => each.name === text)?.name ?? model.names.find((each) => each === text) ?? things.find(has)?.name);
  if (!name) return tell(text ? [`Nothing is called "${text}".`] : []);
  const drawn = (selector) => all(selector).find((each) => [each.dataset.event, each.dataset.sequence].includes(name));
  const element = drawn(".view:not([hidden]) [role=button]") ?? drawn(".item");
  if (element?.closest(".sheet")) openSheet(all(".sheet").indexOf(element.closest(".sheet")) + 1);
  element?.focus();
  element?.scrollIntoView({ block: "center", inline: "center" });
  choose({ name });
}

// Lets a picture be dragged, zoomed with Ctrl and the wheel, and walked through with the arrow keys.
function listen(pane) {
  let dragged = 0;
  pane.addEventListener("pointerdown", () => (dragged = 0));
  pane.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1 || event.pointerType !== "mouse" || event.target === pane) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    if (dragged > 5) pane.scrollBy(-event.movementX, -event.movementY);
  });
  pane.addEventListener("click", (event) => dragged <= 5 && event.target.closest("[role=button]") && activate(event.target.closest("[role=button]")));
  pane.addEventListener("wheel", (event) => event.ctrlKey && (event.preventDefault(), zoomTo(zoom * 1.1 ** -Math.sign(event.deltaY))), { passive: false });
  pane.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    const shown = all("[role=button]", pane).filter((each) => each.getBoundingClientRect().width);
    if (step) shown.at((Math.max(shown.indexOf(event.target), Math.min(-step, 0)) + step) % shown.length)?.focus();
    else if (["Enter", " "].includes(event.key) && event.target !== pane) activate(event.target);
    else return;
    event.preventDefault();
  });
}

function enter() {
  chosen && done();
  const labels = new Map([...model.controls, ...state.view.variables].map((each) => [each.name, each.label]));
  $("names").replaceChildren(...[...labels].map(([name, label]) => make("option", { value: name }, label)));
  zoomTo((firstZoom = Math.max(fit(), 0.8)));
  const sheets = new Map(state.view.sheets);
  openSheet(state.view.name ? sheets.get(state.view.name) : 1);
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
  $("initiator").addEventListener("change", () => {
    attempt(() => Object.assign(state, { view: model.views[$("initiator").selectedIndex], evidence: new Map() }));
    enter();
  });
  $("target").addEventListener("change", showRanking);
  $("find").addEventListener("change", find);
  document.addEventListener("keydown", (event) => event.key === "Escape" && done());
  addEventListener("hashchange", followAddress);
  followAddress();
  document.body.classList.add("ready");
});
