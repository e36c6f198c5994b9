"use strict";

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = header.classList.contains("number");
  const cell = (row) => row.cells[header.cellIndex];
  const number = (row) => {
    const value = Number(cell(row).dataset.value);
    return Number.isNaN(value) ? -Infinity : value;
  };
  const order = numeric
    ? (a, b) => (number(a) > number(b)) - (number(a) < number(b))
    : (a, b) => cell(a).textContent.localeCompare(cell(b).textContent, "en", { numeric: true });
  for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  for (const row of [...body.rows].sort((a, b) => sign * order(a, b))) body.append(row);
}

function lightUp(row) {
  const preview = document.getElementById("preview");
  const wasLit = row.classList.contains("lit");
  preview.replaceChildren();
  for (const old of document.querySelectorAll(".lit")) old.classList.remove("lit");
  if (wasLit) return;
  row.classList.add("lit");
  for (const figure of document.querySelectorAll("figure.tree")) {
    if (figure.dataset.initiator !== row.dataset.initiator || figure.dataset.tree !== row.dataset.tree) continue;
    for (const trace of figure.querySelectorAll(".trace")) {
      trace.classList.toggle("lit", trace.dataset.sequence === row.dataset.sequence);
    }
    // The diagram itself may be a long way up the page.
    const copy = preview.appendChild(figure.querySelector("svg").cloneNode(true));
    copy.querySelector("[id]").removeAttribute("id");
    const lit = copy.querySelector(".lit");
    if (lit) preview.scrollTop = (lit.getPointAtLength(0).y * copy.clientWidth) / copy.viewBox.baseVal.width - preview.clientHeight / 2;
  }
}

document.addEventListener("DOMContentLoaded", () => {
  for (const header of document.querySelectorAll("table.sortable th")) {
    header.addEventListener("click", () => sortBy(header));
  }
  const rows = document.querySelectorAll("#sequence-table tbody tr");
  for (const row of rows) {
    row.addEventListener("click", () => lightUp(row));
    row.addEventListener("keydown", (event) => event.key === "Enter" && lightUp(row));
  }
  document.getElementById("filter")?.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
});
