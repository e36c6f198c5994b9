// Choosing something by a click or by its name, and the controls that change or observe it.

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

// Says what an input's value is now. A change of a branch holds at every fork of its event.
function presentValues(control, name) {
  if (!hasStates(control)) {
    const values = new Set(control.places.map((place) => scientific(now.weights[2 * place])));
    return values.size ? `It is now ${[...values].join(" or ")}.` : "";
  }
  const shares = all(".view").flatMap((element, n) => {
    const { nodes } = model.views[n];
    const own = all(".branch", element).filter(({ dataset }) => dataset.event === control.name && dataset.state === name);
    return own.map(({ parentElement: { dataset } }) => now.quantity(nodes[dataset.node].probability) / now.quantity(nodes[dataset.parent].probability));
  });
  const reached = shares.filter(Number.isFinite), range = [...new Set([Math.min(...reached), Math.max(...reached)].map(share))].join(" to ");
  const scope = shares.length > 1 ? `A change sets all ${shares.length} forks of this event${model.views[1] ? ", after every initiator" : ""}. ` : "";
  return scope + (reached.length ? `It is now ${range}.` : "");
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
    note(presentValues(control, name)),
    control.has_fault_tree && note("A number or a forced state replaces the fault tree, so the fork no longer depends on events that it shares with other forks."),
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
  const has = (words) => words.toLowerCase().includes(text.toLowerCase());
  const names = [...things.map((each) => each.name), ...model.names];
  const written = () => all(".view:not([hidden]) :is([data-event], [data-sequence], .row)").find((each) => has(each.textContent));
  const name = text && (names.find((each) => each === text) ?? names.find((each) => each.toLowerCase() === text.toLowerCase()) ?? names.find(has) ?? things.find((each) => has(each.label))?.name);
  if (text && !name && written()) return written().scrollIntoView({ block: "center", inline: "center" }), tell([]);
  if (!name) return tell(text ? [`Nothing is called "${text}".`] : []);
  const drawn = (selector) => all(selector).find((each) => [each.dataset.event, each.dataset.sequence].includes(name));
  const element = drawn(".view:not([hidden]) [role=button]") ?? drawn(".item");
  if (element?.closest(".sheet")) openSheet(all(".sheet").indexOf(element.closest(".sheet")) + 1);
  element?.focus();
  element?.scrollIntoView({ block: "center", inline: "center" });
  choose({ name });
}
