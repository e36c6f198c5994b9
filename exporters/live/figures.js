// Makes elements, and writes numbers into them. All text goes in as text.

const $ = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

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
function put([current, old], value, before, format = scientific, word = "was ") {
  const isNew = value !== undefined && before !== undefined && differs(value, before);
  const arrow = !isNew ? "" : value > before ? "▲" : value < before ? "▼" : "";
  for (const [element, number, text] of [[current, value, arrow], [old, isNew ? before : undefined, word]]) {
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
