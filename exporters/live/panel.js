// The panel of results: verdicts, F-N curves, likely causes, contributors and the list of changes.

const RANKED = 8; // rows in the lists of contributors and causes
const NOTABLE = 1.001; // a cause is listed if the evidence raises its probability by this factor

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
  $("verdict").textContent = worst ? `Verdict${model.partial ? " on one initiator" : ""}: ${worst} (${[...names].join(", ")})` : "";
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
    .map((each) => ({ ...each, after: posterior.of(each.how, true), before: remembered(prior, each.how, () => prior.of(each.how, true)) }))
    .filter((each) => each.after > each.before * NOTABLE)
    .sort((a, b) => b.after - b.before - (a.after - a.before))
    .slice(0, RANKED);
  if (posterior) {
    const chance = make("span", { id: "chance", "data-value": posterior.chance }, scientific(posterior.chance));
    const ranked = causes.map(({ variable, name, how }) =>
      make("tr", { "data-figure": `cause:${variable.key}=${name}` }, make("td", {}, link(variable, name)), figure(prior.of(how)), figure(posterior.of(how))),
    );
    parts.push(make("h2", {}, "Likely causes", model.views[1] && make("small", {}, `after ${view.name}`)), make("p", { class: "note" }, "What is observed has the probability ", chance, "."));
    parts.push(ranked.length ? table(["", "Before", "Given what is observed"], ranked) : note("It makes no other failure more likely."));
    if (causes.some((each) => each.variable.kind === "functional event")) parts.push(note("A branch's number here is the chance of reaching its fork and taking it."));
    parts.push(...otherInitiators());
  }
  $("causes").replaceChildren(...parts, ...(posterior ? outcomes : []));
  $("accident").replaceChildren(...(posterior ? [] : outcomes));
}

// Returns how often each initiator leads to an observed outcome, with links to their causes.
function otherInitiators() {
  const outcome = state.view.outcomes.find((row) => state.evidence.get(outcomeVariable(row)) === "true");
  const rows = model.views.flatMap((view) => {
    const own = outcome && view.outcomes.find((row) => row.name === outcome.name && row.kind === outcome.kind);
    if (!own || !Number.isInteger(view.nodes[0]?.frequency)) return [];
    const go = () => enterView(view, () => outcomeVariable(own) && state.evidence.set(outcomeVariable(own), "true"));
    return [{ name: view.name, go, value: now.quantity(view.nodes[0].frequency) * now.quantity(own.quantity) }];
  });
  const cells = ({ name, go, value }) => make("tr", { "data-figure": `initiator:${name}` }, make("td", {}, button(name, go, { class: "link" })), figure(value));
  return rows[1] ? [table(["Initiator", `${outcome.name} per year`], rows.sort((a, b) => b.value - a.value).slice(0, RANKED).map(cells))] : [];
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
    ...own.map((pair, n) => item("set", `Changed: ${pair.join(" = ")}${controls[n].has_fault_tree ? ", in place of its fault tree" : ""}`, () => state.changes.delete(controls[n]))),
    ...[...state.evidence].map(([variable, name]) => item("seen", `Observed: ${variable.name} = ${name}`, () => state.evidence.delete(variable))),
  ];
  const current = [own.map((pair) => pair.join("=")).join(", "), allSettings()];
  const scenarios = [...new Map([...kept, ...(own.length ? [current] : [])])];
  const save = () => make("a", { href: URL.createObjectURL(new Blob([scenarioTable(scenarios)], { type: "text/csv" })), download: "scenarios.csv" }).click();
  const saving = scenarios.length > 0 && [
    own.length > 0 && button("Keep as a scenario", () => (kept.push(current), showChanges())),
    button(`Save ${scenarios.length} as a table of scenarios`, save, { id: "save" }),
  ];
  $("changes").replaceChildren(...items);
  const lines = commands().map((line) => make("code", {}, line));
  const remarks = [
    model.arguments[0] === "MODEL" && note("MODEL stands for this model as a YAML file, which etbridge convert or et.write saves."),
    model.partial && note("analyze lists the other initiators too, so its totals are larger."),
  ];
  const target = model.results[$("target").value];
  const asked = target ? ["--target", target.name, ...(target.unit === "frequency" ? ["--measure", "frequency"] : [])] : [];
  const replay = saving && make("code", {}, commandText(["what-if", ...readingWords(), "--scenarios", "scenarios.csv", ...asked, ...model.judging]));
  $("record").replaceChildren(make("div", {}, make("h2", {}, "The same figures, from the command"), lines, remarks, make("p", {}, saving), replay));
}
