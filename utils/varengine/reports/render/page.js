"use strict";
// Sorts, filters and folds the tables. Without it, the page shows every row.
const PRINTED_ROWS = 100;
const words = new Intl.Collator("en", { numeric: true });
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

function keyOf(cell, numeric) {
  if (!numeric) return cell.textContent || null;
  return "value" in cell.dataset ? Number(cell.dataset.value) : null;
}

// Blanks come last in either direction.
function sorted(rows, column, numeric, sign) {
  const compare = numeric ? (a, b) => (a > b) - (a < b) : words.compare;
  return rows
    .map((row) => [keyOf(row.cells[column], numeric), row])
    .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b)))
    .map(([, row]) => row);
}

function enliven(box) {
  const body = box.querySelector("tbody");
  const given = [...body.rows];
  if (given.length < 3) return;
  const top = Number(box.dataset.top) || Infinity;
  const textOf = (row) => [...row.cells].map((cell) => cell.textContent).join("\n").toLowerCase();
  const texts = new Map(given.map((row) => [row, textOf(row)]));
  const filter = make("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  const count = make("span", { className: "count", ariaLive: "polite" });
  const toggle = make("button", { type: "button" });
  let rows = given;
  let all = false;

  function show(most = top) {
    const wanted = filter.value.toLowerCase().split(/\s+/);
    const found = rows.filter((row) => wanted.every((word) => texts.get(row).includes(word)));
    const shown = new Set(all ? found : found.slice(0, most));
    for (const row of rows) row.hidden = !shown.has(row);
    const [some, many] = [shown.size, found.length].map((n) => n.toLocaleString("en"));
    count.textContent = found.length ? `${some} of ${many} ${filter.value ? "that match" : "rows"}` : "No row matches";
    toggle.textContent = all ? `Show the top ${top}` : "Show all";
    toggle.hidden = found.length <= top;
  }

  const headers = [...box.querySelectorAll("th")];
  headers.forEach((header, column) => {
    const numeric = header.classList.contains("numeric");
    const orders = numeric ? ["descending", "ascending"] : ["ascending", "descending"];
    header.replaceChildren(make("button", { type: "button", title: "Sort", textContent: header.textContent }));
    header.addEventListener("click", () => {
      // A third click brings back the report's own order.
      const order = orders[orders.indexOf(header.getAttribute("aria-sort")) + 1];
      for (const other of headers) other.removeAttribute("aria-sort");
      if (order) header.setAttribute("aria-sort", order);
      rows = order ? sorted(given, column, numeric, order === "ascending" ? 1 : -1) : given;
      body.replaceChildren();
      body.append(...rows);
      show();
    });
  });
  if (top === Infinity) return;
  filter.addEventListener("input", () => show());
  addEventListener("beforeprint", () => show(PRINTED_ROWS));
  addEventListener("afterprint", () => show());
  toggle.addEventListener("click", () => { all = !all; show(); });
  const tools = make("div", { className: "tools" });
  tools.append(filter, count, toggle);
  box.querySelector(".scroll").before(tools);
  show();
}

document.querySelectorAll(".table:not(.facts)").forEach(enliven);

// For browsers whose style sheets cannot unfold a <details>.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const one of folded) one.open = true;
});
addEventListener("afterprint", () => { for (const one of folded) one.open = false; });
