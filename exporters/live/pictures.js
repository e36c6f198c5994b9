// The event trees and fault trees: their numbers and marks, folding, zooming and moving.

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
      place.classList.toggle("observed", Boolean(posterior) && ["share", "posterior"].includes(kind));
      if (kind === "share" && posterior) put(place.children, after / posterior.ofCases(parent.cases), given(now), share, "prior ");
      else if (kind === "share") put(place.children, given(now), given(base), share);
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
  const asker = state.view.sheets.find(([, number]) => number === trail[0])?.[0];
  const isReplaced = [...state.changes.keys()].some((control) => control.has_fault_tree && control.name === asker);
  const numbers = all(".item", sheet).map((item) => state.view.items[item.dataset.item]);
  const remarks = [
    isReplaced && `Not in use: your number for "${asker}" replaces it.`,
    numbers.includes("varies") && 'A number that "varies" is set by the tree or its phases.',
    posterior && "At the left: given what is observed.",
  ];
  $("sheet-title").textContent = [`Fault tree ${sheet.dataset.name}.`, ...remarks].filter(Boolean).join(" ");
  sheet.classList.toggle("unused", isReplaced);
  for (const item of all(".item", sheet)) {
    const { event, state: own } = item.dataset, how = howOf(variableOf(event, EVENTS), own ?? "true");
    const [right, left] = all(".number", item), number = state.view.items[item.dataset.item];
    put(right.children, ...(Number.isInteger(number) ? [now.quantity(number), base.quantity(number)] : []));
    if (number === "varies") right.firstChild.textContent = number;
    put(left.children, number === "varies" ? undefined : how && posterior?.of(how));
    mark(item);
  }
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
