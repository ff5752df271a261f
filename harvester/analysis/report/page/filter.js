// Starts the page, and draws it again for the chosen points and month.

function filterBy(text) {
  byId("filter").value = text;
  show();
  scrollTo(0, 0);
}

const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toUpperCase();

// A whole code picks that point alone, even if it is also part of another.
function matcher(typed) {
  const text = searchable(typed.trim());
  const isWhole = clients.has(text);
  return (code) => (isWhole ? code === text : searchable(`${code}\n${clients.get(code) ?? ""}`).includes(text));
}

function show() {
  const matches = matcher(byId("filter").value);
  const month = byId("month").value ? Number(byId("month").value) : null;
  const touches = ([first, last]) => month === null || (monthOf(first) <= month && month <= monthOf(last));
  showFailures(facts.failures.filter(({ key }) => matches(key)), touches);
  showPending(facts.pending.filter(({ key, period }) => matches(key) && (!period || touches(period))));

  const points = facts.points
    .filter((point) => matches(point.code))
    .map((point) => ({ ...point, tally: addUp(month === null ? point.hours : [inMonth(point, point.hours, month)]) }))
    .filter((point) => counted(point.tally))
    .sort((a, b) => share(a.tally) - share(b.tally));
  byId("measurements").hidden = !points.length;
  byId("nothing").hidden = points.length > 0;
  byId("matches").value = fill(words.points_shown, { shown: whole(points.length), total: whole(facts.points.length) });
  if (!points.length) return;

  const months = month === null ? monthsOf(points) : [month];
  byId("period").textContent = `${[...new Set([months[0], months.at(-1)])].map(monthName).join(" – ")} · `;
  showHeadline(points);
  showCoverage(points, months);
  offerSubTipos(points);
  byId("sub-tipo").onchange = () => {
    showEnergy(points, months);
    showTotals(points, months);
  };
  byId("sub-tipo").onchange();
  showGaps(points, month);
  showRevisions(facts.revisions.filter(([code, day]) => matches(code) && touches([day, day])));
}

function showOn(paper) {
  medium.isPaper = paper;
  show();
}

const revisedKwh = ([, , , , consumption, generation]) => Math.abs(consumption) + Math.abs(generation);
facts.revisions.sort((a, b) => revisedKwh(b) - revisedKwh(a));
if (facts.points.length) {
  byId("month").append(...monthsOf(facts.points).reverse().map((month) => html("option", { value: month }, monthName(month))));
}

byId("filter").addEventListener("input", show);
byId("month").addEventListener("change", show);
medium.phone.addEventListener("change", show);
addEventListener("beforeprint", () => showOn(true));
addEventListener("afterprint", () => showOn(false));
matchMedia("print").addEventListener("change", ({ matches }) => showOn(matches));
showFolders();
showOn(matchMedia("print").matches);
