// The tables of gaps, revisions, failures and folders.

const TABLE_ROWS = 10;

// The last `figures` columns are numbers. `totals` are rows of cells that stay below the others.
function showTable(name, items, cellsOf, { figures = 0, totals = [], count = items.length, rows = TABLE_ROWS }) {
  const { columns, none } = words[name];
  const row = (tag, cells) =>
    html("tr", {}, cells.map((cell, index) => html(tag, index >= columns.length - figures ? { class: "figure" } : {}, cell)));
  const draw = (shown) =>
    html("table", { class: "list" },
      html("thead", {}, row("th", columns)),
      html("tbody", {}, shown.map((item) => row("td", cellsOf(item)))),
      html("tfoot", {}, totals.map((cells) => row("td", cells))));
  byId(name).replaceChildren(items.length ? paged(items, rows, draw, count) : html("p", {}, none));
}

const reasonName = (reason) => words.reasons[reason] ?? reason ?? "";

function showGaps(points) {
  const gaps = points.flatMap((point) => point.worst_gaps.map((gap) => [point.code, ...gap]));
  const cellsOf = ([code, first, hours, state]) => {
    const [kind, reason] = facts.states[state];
    return [pointLink(code), swatch(kind, words.kinds[kind]), reasonName(reason), hourName(first), hourName(first + hours - 1), whole(hours)];
  };
  // Each point brings only its own worst, so the ranking is exact only that far.
  const worst = gaps.sort((a, b) => b[2] - a[2]).slice(0, facts.worst_gaps);
  showTable("gaps", worst, cellsOf, { figures: 1, count: sum(points.map((point) => point.gap_count)) });
}

function showRevisions(revisions) {
  const figuresOf = (changes, ...energies) => [whole(changes), ...energies.map((kwh) => (kwh === null ? "–" : signed(kwh)))];
  const cellsOf = ([code, month, subTipo, ...figures]) =>
    [pointLink(code), formatMonth(Date.parse(month)), subTipo ?? "", ...figuresOf(...figures)];
  const totalOf = (subTipo) => {
    const own = revisions.filter((revision) => revision[2] === subTipo);
    const figures = [3, 4, 5].map((column) => sumOrNull(own.map((revision) => revision[column])));
    return [words.revisions.total, "", subTipo ?? "", ...figuresOf(...figures)];
  };
  const totals = [...new Set(revisions.map((revision) => revision[2]))].map(totalOf);
  showTable("revisions", revisions, cellsOf, { figures: 3, totals });
}

function showFailures(keys) {
  const failures = keys.flatMap(({ folder, key, latest }) => latest.map((failure) => ({ folder, key, ...failure })));
  const cellsOf = ({ folder, key, period, cause, message, transaction_id }) => [
    folder,
    html("span", { class: "code" }, key),
    period?.map((day) => formatDay(Date.parse(day))).join(" – ") ?? "",
    reasonName(cause),
    html("span", { class: "message" }, message),
    html("span", { class: "code" }, transaction_id ?? "–"),
  ];
  showTable("failures", failures, cellsOf, { count: sum(keys.map((key) => key.count)) });
}

function showFolders() {
  const cellsOf = ({ name, keys, shards, revisions, failures }) => [name, ...[keys, shards, revisions, failures].map(whole)];
  showTable("folders", facts.folders, cellsOf, { figures: 4, rows: Infinity });
}
