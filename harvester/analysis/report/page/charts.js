// Bar and line charts. A series is { name, values }, where a null value is no reading.

const PLOT = { width: 540, height: 230, left: 48, right: 12, top: 22, bottom: 24 };
const mostLabels = () => (medium.phone.matches ? 4 : 6);

function roundStep(range) {
  const power = 10 ** Math.floor(Math.log10(range / 4));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => range / step <= 5);
}

// `units` are for 1, 1,000 and 1,000,000 of the values.
function chart(labels, series, units, drawSeries) {
  const values = series.flatMap((each) => each.values).filter((value) => value !== null);
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const magnitude = [1e4, 1e7].filter((limit) => Math.max(most, -least) >= limit).length;
  const scaled = (value) => decimal(value / 1000 ** magnitude);
  const step = roundStep(most - least || 1);
  const [low, high] = [Math.floor(least / step), Math.max(1, Math.ceil(most / step))];
  const slot = (PLOT.width - PLOT.left - PLOT.right) / labels.length;
  const x = (index) => PLOT.left + (index + 0.5) * slot;
  const y = (value) => PLOT.top + ((high - value / step) / (high - low)) * (PLOT.height - PLOT.top - PLOT.bottom);

  const plot = svg("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img" });
  plot.append(svg("text", { x: PLOT.left - 6, y: 12, "text-anchor": "end" }, units[magnitude]));
  for (let tick = low; tick <= high; tick++) {
    const level = y(tick * step);
    plot.append(
      svg("line", { x1: PLOT.left, x2: PLOT.width - PLOT.right, y1: level, y2: level }),
      svg("text", { x: PLOT.left - 6, y: level + 4, "text-anchor": "end" }, scaled(tick * step)),
    );
  }
  series.forEach((each, order) => plot.append(svg("g", { class: each.name }, drawSeries(each.values, { x, y, slot, order }))));
  labels.forEach((label, index) => {
    const amount = (value) => (value === null ? "–" : `${scaled(value)} ${units[magnitude]}`);
    const lines = series.map((each) => `${words[each.name]}: ${amount(each.values[index])}`);
    const area = { class: "hover", x: x(index) - slot / 2, y: 0, width: slot, height: PLOT.height - PLOT.bottom };
    plot.append(svg("rect", area, svg("title", {}, [label, ...lines].join("\n"))));
    if (index % Math.ceil(labels.length / mostLabels()) === 0) {
      plot.append(svg("text", { x: x(index), y: PLOT.height - 6, "text-anchor": "middle" }, label));
    }
  });
  return plot;
}

function bars(values, { x, y, slot, order }) {
  const width = Math.min(slot * 0.38, 36);
  return values.map((value, index) => {
    const [top, bottom] = [y(Math.max(value, 0)), y(Math.min(value, 0))];
    return svg("rect", { x: x(index) + (order - 1) * width, y: top, width, height: bottom - top });
  });
}

function line(values, { x, y }) {
  const steps = values.map((value, index) => {
    if (value === null) return "";
    return `${(values[index - 1] ?? null) === null ? "M" : "L"}${x(index)} ${y(value)}h0`;
  });
  return svg("path", { d: steps.join("") });
}
