// The page's data, its formats, and the only code that makes elements. Text is always appended as
// text, never parsed as markup.

const { words, facts } = JSON.parse(document.getElementById("data").textContent);
const clients = new Map(facts.points.map((point) => [point.code, point.client]));
const medium = { isPaper: false, phone: matchMedia("screen and (max-width: 860px)") };

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const fill = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name]);

const numbers = (options) => new Intl.NumberFormat(words.locale, options).format;
const whole = numbers({ maximumFractionDigits: 0 });
const decimal = numbers({ maximumFractionDigits: 2 });
const mwh = numbers({ minimumFractionDigits: 3, maximumFractionDigits: 3 });
const signed = numbers({ minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "exceptZero" });
// Rounded down, so that only a complete period reads 100%.
const percent = (good, hours) => (hours ? `${decimal(Math.floor((good * 1000) / hours) / 10)}%` : "–");

// Times are Brasília's already. Formatting them as UTC keeps the reader's own zone out.
const times = (options) => new Intl.DateTimeFormat(words.locale, { timeZone: "UTC", ...options }).format;
const formatMonth = times({ month: "short", year: "numeric" });
const formatDay = times({ dateStyle: "short" });
const formatHour = times({ dateStyle: "short", timeStyle: "short" });
const monthStart = (month) => Date.UTC(Math.floor(month / 12), month % 12);
const monthOf = (day) => day.slice(0, 4) * 12 + (day.slice(5, 7) - 1);
const monthName = (month) => formatMonth(monthStart(month)).replace(". de ", "/"); // nov/2024
const hourName = (hour) => formatHour(hour * 3600 * 1000);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const note = (text) => html("p", { class: "note" }, text);
const swatch = (name, ...label) => html("span", { class: "key" }, html("i", { class: name }), ...label);
const pointLink = (code) =>
  html("span", { class: "point" },
    html("button", { class: "code", click: () => filterBy(code) }, code),
    html("span", { class: "client", title: clients.get(code) ?? "" }, clients.get(code) ?? ""));
const everyPointOnPaper = (rows) => (medium.isPaper ? Infinity : rows);

// Draws the first items only, and more on request: a store may have thousands.
function paged(items, shown, draw, total = items.length) {
  const box = html("div", {}, html("div", { class: "scroll" }, draw(items.slice(0, shown))));
  const count = Math.min(shown, items.length);
  if (count < total) {
    const more = () => box.replaceWith(paged(items, shown * 3, draw, total));
    const button = count < items.length ? html("button", { click: more }, words.show_more) : [];
    box.append(html("p", { class: "note more" }, fill(words.showing, { shown: whole(count), total: whole(total) }), button));
  }
  return box;
}
