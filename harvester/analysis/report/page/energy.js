// The energy charts and table. They show one subTipo at a time: adding two would count energy twice.

const DIRECTIONS = ["consumption", "generation"];
const HOURS = Array.from({ length: 24 }, (_, hour) => hour);

const sumOrNull = (values) => (values.some((value) => (value ?? null) !== null) ? sum(values) : null);

function energyAmount(kwh) {
  if (kwh === null) return "–";
  return Math.abs(kwh) < 1e6 ? `${whole(kwh)} kWh` : `${whole(kwh / 1000)} MWh`;
}

// Offers net energy first, and then the commonest.
function offerSubTipos(points) {
  const counts = new Map();
  for (const name of points.flatMap((point) => Object.keys(point.energy))) counts.set(name, (counts.get(name) ?? 0) + 1);
  const ranked = [...counts].sort(([a, m], [b, n]) => (b === "L") - (a === "L") || n - m);
  const option = ([name, count]) =>
    html("option", { value: name }, fill(words.energy.option, { name, points: whole(count) }));
  const chosen = byId("sub-tipo").value;
  byId("sub-tipo").replaceChildren(...ranked.map(option));
  if (counts.has(chosen)) byId("sub-tipo").value = chosen;
  byId("sub-tipo").parentNode.hidden = !ranked.length;
}

function showTotals(points, months) {
  const subTipo = byId("sub-tipo").value;
  const kwhOf = (point, direction) =>
    sumOrNull(months.map((month) => inMonth(point, point.energy[subTipo]?.[direction].by_month ?? [], month)));
  const rows = points.map((point) => ({ ...point, kwh: DIRECTIONS.map((_, direction) => kwhOf(point, direction)) }));
  const figures = (kwh, tally) => [
    ...kwh.map((value) => (value === null ? "–" : mwh(value / 1000))),
    html("span", share(tally) < 1 ? { class: "short" } : {}, percent(tally[0], counted(tally))),
  ];
  const together = DIRECTIONS.map((_, direction) => sumOrNull(rows.map((row) => row.kwh[direction])));
  const totals = [[`${words.total} ${subTipo && `(${subTipo})`}`, ...figures(together, addUp(rows.map((row) => row.tally)))]];
  rows.sort((a, b) => sum(b.kwh) - sum(a.kwh));
  const cellsOf = (row) => [pointLink(row.code), ...figures(row.kwh, row.tally)];
  showTable("totals", rows, cellsOf, { figures: 3, totals, rows: everyPointOnPaper(TABLE_ROWS) });
}

function showEnergy(points, months) {
  const subTipo = byId("sub-tipo").value;
  const having = points.filter((point) => Object.hasOwn(point.energy, subTipo));
  const seriesOver = (steps, valueOf) =>
    DIRECTIONS.map((name, direction) => ({
      name,
      values: steps.map((step) => sumOrNull(having.map((point) => valueOf(point.energy[subTipo][direction], step, point)))),
    }));
  const monthly = seriesOver(months, (energy, month, point) => inMonth(point, energy.by_month, month));
  const daily = seriesOver(HOURS, (energy, hour) =>
    energy.readings_by_hour[hour] ? energy.by_hour[hour] / energy.readings_by_hour[hour] : null);

  const leftOut = sum(points.map((point) => point.in_other_units));
  const warnings = leftOut ? [note(fill(words.energy.other_units, { rows: whole(leftOut) }))] : [];
  if (monthly.every((each) => sumOrNull(each.values) === null)) {
    byId("energy").replaceChildren(note(words.energy.none), ...warnings);
    byId("shape").replaceChildren(note(words.energy.none));
    return;
  }
  const total = ({ name, values }) => swatch(name, words[name], html("b", {}, energyAmount(sumOrNull(values))));
  byId("energy").replaceChildren(
    html("p", { class: "legend" }, monthly.map(total)),
    chart(months.map(monthName), monthly, ["kWh", "MWh", "GWh"], bars),
    ...warnings,
  );
  byId("shape").replaceChildren(
    html("p", { class: "legend" }, DIRECTIONS.map((name) => swatch(name, words[name]))),
    chart(HOURS.map((hour) => `${String(hour).padStart(2, "0")}:00`), daily, ["kW", "MW", "GW"], line),
  );
}
