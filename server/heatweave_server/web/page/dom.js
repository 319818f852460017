// Building the page. Text only ever becomes text nodes, so a user's names are never read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const list = (texts) => element("ul", {}, ...texts.map((text) => element("li", {}, text)));

export const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 5 : 1 });

export const counted = (count, noun, plural = `${noun}s`) => `${figure(count)} ${count === 1 ? noun : plural}`;

// `columns` maps each heading to the function that reads its cell from an item. Empty columns are left out.
export function table(items, columns) {
  const filled = Object.entries(columns)
    .map(([heading, read]) => ({ heading, cells: items.map((item) => read(item) ?? "") }))
    .filter(({ cells }) => cells.some((cell) => cell !== ""))
    .map((column) => ({ ...column, className: column.cells.some((cell) => typeof cell === "number") ? "n" : "" }));
  const cell = ({ cells, className }, at) =>
    element("td", { className }, typeof cells[at] === "number" ? figure(cells[at]) : cells[at]);
  const head = element("tr", {}, ...filled.map(({ heading, className }) => element("th", { className }, heading)));
  const rows = items.map((_, at) => element("tr", {}, ...filled.map((column) => cell(column, at))));
  return element("div", { className: "scroll" }, element("table", {}, head, ...rows));
}

// Shows an error and its faults in this box, or hides the box if there is none.
export function showError(id, error) {
  byId(id).hidden = !error;
  if (!error) return;
  const faults = (error.faults ?? []).map(({ field, description }) => (field ? `${field}: ${description}` : description));
  byId(id).replaceChildren(element("b", {}, faults.length ? "This cannot be used as it is." : error.message), list(faults));
}
