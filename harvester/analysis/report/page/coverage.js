// The headline and the heat map. A tally is a list of hours in the order of facts.kinds.

const HEAT_ROWS = 20;
const MONTHS_WITH_FIGURES = 14; // with more, a cell is too narrow for its percentage
const MONTHS_ON_A_PHONE = 3;
const LEVELS = [1, 0.99, 0.95, 0.8, 0.5, 0]; // the least share of good hours for each colour

function addUp(tallies) {
  const total = facts.kinds.map(() => 0);
  for (const tally of tallies) tally?.forEach((hours, kind) => (total[kind] += hours));
  return total;
}

// Hours before a point joined, or after it left, count for nothing. They come last.
const OUTSIDE = facts.kinds.indexOf("outside");
const KINDS = facts.kinds.slice(0, OUTSIDE);
const counted = (tally) => sum(tally?.slice(0, OUTSIDE) ?? []);
const share = (tally) => (tally[0] ?? 0) / counted(tally);
const inMonth = (point, list, month) => list[month - point.first_month];

function monthsOf(points) {
  const first = points.reduce((least, point) => Math.min(least, point.first_month), Infinity);
  const end = points.reduce((most, point) => Math.max(most, point.first_month + point.hours.length), 0);
  return Array.from({ length: end - first }, (_, index) => first + index);
}

function showHeadline(points) {
  const tally = addUp(points.map((point) => point.tally));
  const [good, hours] = [tally[0], counted(tally)];
  const tile = (kind, index) =>
    html("div", { class: "card" },
      html("h2", {}, swatch(kind, words.kinds[kind])),
      html("strong", {}, whole(tally[index])),
      note(words.kind_hints[kind]));
  const part = (kind, index) => (tally[index] ? html("i", { class: kind, style: `flex: ${tally[index]}` }) : []);
  byId("headline").replaceChildren(
    html("div", { class: "card lead" },
      html("h2", {}, words.headline.title),
      html("strong", { id: "completeness" }, percent(good, hours)),
      html("div", { class: "stack" }, KINDS.flatMap(part)),
      note(fill(words.headline.detail, { good: whole(good), hours: whole(hours) })),
      tally[OUTSIDE] ? note(fill(words.headline.outside, { hours: whole(tally[OUTSIDE]) })) : []),
    ...KINDS.map(tile).slice(1),
  );
}

function heatCell(month, tally, withFigure) {
  const hours = counted(tally);
  if (!hours) return html("td");
  const lines = facts.kinds.flatMap((kind, index) => (tally[index] ? `${words.kinds[kind]}: ${whole(tally[index])}` : []));
  const level = LEVELS.findIndex((least) => share(tally) >= least);
  const title = [monthName(month), ...lines].join("\n");
  return html("td", { class: `level-${level}`, title }, withFigure ? percent(tally[0], hours) : "");
}

function heatHeader(months, withFigures) {
  if (withFigures) return months.map((month) => html("th", {}, monthName(month).replace("/", " ")));
  const years = months.map((month) => Math.floor(month / 12));
  const heading = (year) => html("th", { class: "year", colspan: years.filter((each) => each === year).length }, year);
  return [...new Set(years)].map(heading);
}

function showCoverage(points, period) {
  const months = medium.phone.matches && !medium.isPaper ? period.slice(-MONTHS_ON_A_PHONE) : period;
  const withFigures = months.length <= MONTHS_WITH_FIGURES;
  const row = (label, members) => {
    const total = addUp(members.map((point) => point.tally));
    const cell = (month) => heatCell(month, addUp(members.map((point) => inMonth(point, point.hours, month))), withFigures);
    return html("tr", {}, html("th", {}, label), months.map(cell), html("td", { class: "total" }, percent(total[0], counted(total))));
  };
  const draw = (shown) =>
    html("table", { class: "heat" },
      html("thead", {},
        html("tr", {}, html("th", {}, words.point), heatHeader(months, withFigures), html("th", { class: "total" }, words.total)),
        points.length > 1 ? row(words.coverage.all, points) : []),
      html("tbody", {}, shown.map((point) => row(pointLink(point.code), [point]))));
  const range = (least, level) => (least ? `${level ? "≥ " : ""}${least * 100}%` : `< ${LEVELS[level - 1] * 100}%`);
  const legend = html("p", { class: "legend" }, LEVELS.map((least, level) => swatch(`level-${level}`, range(least, level))));
  byId("coverage").replaceChildren(legend, paged(points, everyPointOnPaper(HEAT_ROWS), draw));
}
