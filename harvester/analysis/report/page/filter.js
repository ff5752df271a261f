// Starts the page, and draws it again for the points that match the filter.

function filterBy(text) {
  byId("filter").value = text;
  show();
  scrollTo(0, 0);
}

// A whole code picks that point alone, even if it is also part of another.
function matcher(typed) {
  const text = typed.trim().toUpperCase();
  const isWhole = facts.points.some((point) => point.code === text);
  return (code) => (isWhole ? code === text : code.includes(text));
}

function show() {
  const matches = matcher(byId("filter").value);
  const points = facts.points.filter((point) => matches(point.code));
  byId("measurements").hidden = !points.length;
  byId("nothing").hidden = points.length > 0;
  byId("matches").value = fill(words.points_shown, { shown: whole(points.length), total: whole(facts.points.length) });
  showFailures(facts.failures.filter(({ key }) => matches(key)));
  if (!points.length) return;

  const months = monthsOf(points);
  byId("period").textContent = `${[...new Set([months[0], months.at(-1)])].map(monthName).join(" – ")} · `;
  showHeadline(points);
  showCoverage(points, months);
  offerSubTipos(points);
  showEnergy(points, months);
  byId("sub-tipo").onchange = () => showEnergy(points, months);
  showGaps(points);
  showRevisions(facts.revisions.filter(([code]) => matches(code)));
}

// Sorted once, since filtering keeps the order.
const revisedKwh = ([, , , , consumption, generation]) => Math.abs(consumption) + Math.abs(generation);
for (const point of facts.points) point.tally = addUp(point.hours);
facts.points.sort((a, b) => share(a.tally) - share(b.tally));
facts.revisions.sort((a, b) => revisedKwh(b) - revisedKwh(a));

byId("filter").addEventListener("input", show);
showFolders();
show();
