// The tables of gaps, revisions, unfinished work and folders.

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
  byId(name).replaceChildren(count ? paged(items, rows, draw, count) : html("p", {}, none));
}

const reasonName = (reason) => words.reasons[reason] ?? reason ?? "";

function showGaps(points, month) {
  const own = (point) => (month === null ? point.worst_gaps : [inMonth(point, point.worst_gap_by_month, month)]);
  const gaps = points.flatMap((point) => own(point).filter(Boolean).map((gap) => [point.code, ...gap]));
  const cellsOf = ([code, first, hours, state]) => {
    const [kind, reason] = facts.states[state];
    return [pointLink(code), swatch(kind, words.kinds[kind]), reasonName(reason), hourName(first), hourName(first + hours - 1), whole(hours)];
  };
  gaps.sort((a, b) => b[2] - a[2]);
  // Each point brings only its own worst, so the whole period's ranking is exact only that far.
  const [shown, count] = month === null ? [gaps.slice(0, facts.worst_gaps), sum(points.map((point) => point.gap_count))] : [gaps, gaps.length];
  showTable("gaps", shown, cellsOf, { figures: 1, count });
}

function showRevisions(revisions) {
  const figuresOf = (changes, ...energies) => [whole(changes), ...energies.map((kwh) => (kwh === null ? "–" : signed(kwh)))];
  const cellsOf = ([code, month, subTipo, ...figures]) =>
    [pointLink(code), monthName(monthOf(month)), subTipo ?? "", ...figuresOf(...figures)];
  const totalOf = (subTipo) => {
    const own = revisions.filter((revision) => revision[2] === subTipo);
    const figures = [3, 4, 5].map((column) => sumOrNull(own.map((revision) => revision[column])));
    return [words.total, "", subTipo ?? "", ...figuresOf(...figures)];
  };
  const totals = [...new Set(revisions.map((revision) => revision[2]))].map(totalOf);
  showTable("revisions", revisions, cellsOf, { figures: 3, totals });
}

const periodName = (period) => period?.map((day) => formatDay(Date.parse(day))).join(" – ") ?? "";

function showPending(pending) {
  const cellsOf = ({ folder, key, period }) => [folder, html("span", { class: "code" }, key), periodName(period)];
  showTable("pending", pending, cellsOf, { rows: everyPointOnPaper(TABLE_ROWS) });
}

function showFailures(keys, isChosen) {
  const latest = keys.flatMap(({ folder, key, latest }) => latest.map((failure) => ({ folder, key, ...failure })));
  const failures = latest.filter(({ period }) => !period || isChosen(period));
  const cellsOf = ({ folder, key, period, cause, message, transaction_id }) => [
    folder,
    html("span", { class: "code" }, key),
    periodName(period),
    reasonName(cause),
    html("span", { class: "message" }, message),
    html("span", { class: "code" }, transaction_id ?? "–"),
  ];
  const older = sum(keys.map((key) => key.count)) - latest.length;
  showTable("failures", failures, cellsOf, { count: failures.length + older, rows: everyPointOnPaper(TABLE_ROWS) });
}

function showFolders() {
  const cellsOf = ({ name, keys, shards, revisions, failures }) => [name, ...[keys, shards, revisions, failures].map(whole)];
  showTable("folders", facts.folders, cellsOf, { figures: 4, rows: Infinity });
}
