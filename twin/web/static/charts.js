// Draws one chart of charts.py with uPlot. Colours and dashes come from charts.css.
import { element } from "./element.js";

export { element };

const LONGEST_LABEL = 28; // characters; the readout and the list of notes have the whole text
const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const DAY = 86400;
const TICKS = [
  // From this step up: the label, and what is added under it when the year, month or day changes.
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM} {YYYY}", null, null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{D} {MMM}", null, "\n{D} {MMM}", null, null, null, 1],
  [0.001, "{HH}:{mm}:{ss}", "\n{D} {MMM}", null, "\n{D} {MMM}", null, null, null, 1],
];
const moment = uPlot.fmtDate("{D} {MMM} {YYYY} {HH}:{mm}:{ss}");

function figure(value, decimals) {
  const text = value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return text.replaceAll(",", "\u202f").replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

const decimalsOf = (step) => Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 8);

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

/** The room that the longest label of any of these charts needs. Stacked charts line up if all get the same. */
export function axisWidthOf(charts) {
  const labels = charts.flatMap(({ low, high }) => [low, high].map((value) => figure(value, decimalsOf((high - low) / 8))));
  return 20 + 6.4 * Math.max(3, ...labels.map((label) => label.length));
}

function penOf(holder, style) {
  const probe = holder.appendChild(element("i", style));
  const css = getComputedStyle(probe);
  const [stroke, width, dash, fill] = ["stroke", "width", "dash", "fill"].map((name) => css.getPropertyValue(`--${name}`).trim());
  probe.remove();
  return { stroke, fill, width: Number(width), dash: dash === "0" ? [] : dash.split(" ").map((length) => length * devicePixelRatio) };
}

function captionOf(chart) {
  const title = element("b", "", `${chart.title} `);
  title.append(element("span", "quiet", chart.unit));
  const legend = element("ul", "legend");
  legend.append(...chart.lines.map((line) => element("li", line.style, line.label)));
  legend.append(...chart.bands.map((band) => element("li", `band ${band.style}`, band.label)));
  if (chart.limit !== null) legend.append(element("li", "limit", "Limit"));
  if (chart.marks.some((mark) => mark.kind === "note")) legend.append(element("li", "note", "Note"));
  const caption = element("figcaption");
  caption.append(title, legend.children.length > 1 ? legend : "");
  return caption;
}

/** A point between two gaps has no line to show it. */
function lonePoints(plot, place) {
  const values = plot.data[place];
  const known = values.flatMap((value, row) => (value === undefined ? [] : [row]));
  const isGap = (at) => (values[known[at]] ?? null) === null;
  return known.filter((_, at) => !isGap(at) && isGap(at - 1) && isGap(at + 1));
}

function drawMarks(plot, chart, pens) {
  const { ctx, bbox } = plot;
  const rule = (pen, x0, y0, x1, y1) => {
    Object.assign(ctx, { strokeStyle: pen.stroke, fillStyle: pen.stroke, lineWidth: pen.width * devicePixelRatio });
    ctx.setLineDash(pen.dash);
    ctx.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
  };
  ctx.save();
  Object.assign(ctx, { font: FONT.replace("11", 11 * devicePixelRatio), textAlign: "left", textBaseline: "top", lineCap: "round" });
  if (chart.limit !== null) {
    const y = plot.valToPos(chart.limit, "y", true);
    rule(pens.limit, bbox.left, y, bbox.left + bbox.width, y);
  }
  // People's notes get their room first. A label that would collide with another is left out.
  const taken = [];
  for (const mark of [...chart.marks].sort((a, b) => (b.kind === "note") - (a.kind === "note"))) {
    const label = mark.label.length > LONGEST_LABEL ? `${mark.label.slice(0, LONGEST_LABEL - 1)}…` : mark.label;
    const x = Math.round(plot.valToPos(mark.time, "x", true)) + 0.5;
    const width = ctx.measureText(` ${label} `).width;
    const left = Math.max(x + width > ctx.canvas.width ? x - width : x, 0);
    const isFree = taken.every(([start, end]) => left + width <= start || left >= end);
    rule(pens[mark.kind], x, isFree ? 3 * devicePixelRatio : bbox.top, x, bbox.top + bbox.height);
    if (!isFree) continue;
    ctx.fillText(` ${label}`, left, 3 * devicePixelRatio);
    taken.push([left, left + width]);
  }
  ctx.restore();
}

function showReadout(plot, chart, readout, siteDate) {
  const { left, idx } = plot.cursor;
  readout.hidden = idx == null || left < 0;
  if (readout.hidden) return;
  const decimals = decimalsOf((chart.high - chart.low) / 50);
  const at = (place) => plot.data[place][idx] ?? null;
  const lines = chart.lines.map((line, n) => at(n + 1) !== null && `${line.label}: ${figure(at(n + 1), decimals)} ${chart.unit}`);
  const bands = chart.bands.map((band, n) => {
    const [high, low] = [1, 2].map((edge) => at(chart.lines.length + 2 * n + edge));
    return low !== null && `${band.label}: ${figure(low, decimals)} to ${figure(high, decimals)}`;
  });
  const marks = chart.marks.filter((mark) => Math.abs(plot.valToPos(mark.time, "x") - left) < 8).map((mark) => mark.label);
  readout.textContent = [moment(siteDate(plot.data[0][idx])), ...lines, ...bands, ...marks].filter(Boolean).join("\n");
  const fitsRight = left + readout.offsetWidth + 12 < plot.over.clientWidth;
  readout.style.left = `${fitsRight ? left + 12 : Math.max(left - readout.offsetWidth - 12, -50)}px`;
}

/** Dragging a mouse or a finger across the chart chooses a stretch of time. */
function allowZoom(plot, { zoom, reset }) {
  let from = null;
  const place = (event) => Math.min(Math.max(event.clientX - plot.over.getBoundingClientRect().left, 0), plot.over.clientWidth);
  const select = (a, b) => plot.setSelect({ left: Math.min(a, b), width: Math.abs(b - a), top: 0, height: plot.over.clientHeight }, false);
  plot.over.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    from = place(event);
    plot.over.setPointerCapture(event.pointerId);
  });
  plot.over.addEventListener("pointermove", (event) => from !== null && select(from, place(event)));
  for (const kind of ["pointerup", "pointercancel"]) {
    plot.over.addEventListener(kind, () => {
      const { left, width } = plot.select;
      if (kind === "pointerup" && width > 8) zoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
      from = null;
      select(0, 0);
    });
  }
  plot.over.addEventListener("dblclick", reset);
}

export function drawChart(holder, chart, options) {
  holder.append(captionOf(chart));
  const tables = [...chart.lines.map((line) => [line.time, line.values]), ...chart.bands.map((band) => [band.time, band.high, band.low])];
  const pens = Object.fromEntries(["limit", "cleaning", "alarm", "note"].map((style) => [style, penOf(holder, style)]));
  const lines = chart.lines.map((line) => {
    const { stroke, width, dash } = penOf(holder, line.style);
    return { stroke, width, dash, points: { show: false, filter: lonePoints, size: 4, width: 0, fill: stroke } };
  });
  const edges = chart.bands.flatMap(() => [0, 1].map(() => ({ stroke: "transparent", points: { show: false } })));
  const firstEdge = (n) => 1 + lines.length + 2 * n;
  const axis = { font: FONT, stroke: colour("quiet"), grid: { stroke: colour("grid"), width: 1 }, ticks: { show: false } };
  const siteDate = (time) => uPlot.tzDate(new Date(time * 1000), options.zone);
  const readout = Object.assign(element("div", "readout"), { hidden: true });
  const plot = new uPlot(
    {
      width: holder.clientWidth,
      height: options.height,
      padding: [16, 24, 0, 0],
      tzDate: siteDate,
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, sync: { key: options.sync, scales: ["x", null] }, bind: { mousedown: () => null, dblclick: () => null } },
      scales: { x: { range: () => [chart.start, chart.end] }, y: { range: [chart.low, chart.high] } },
      axes: [
        { ...axis, size: 34, space: 76, lineGap: 1.2, values: TICKS },
        { ...axis, size: options.axisWidth ?? axisWidthOf([chart]), space: 26, incrs: [...Array(24).keys()].flatMap((n) => [1, 2, 5].map((m) => Number(`${m}e${n - 10}`))), values: (_, ticks, __, ___, step) => ticks.map((tick) => figure(tick, decimalsOf(step))) },
      ],
      series: [{}, ...lines, ...edges],
      bands: chart.bands.map((band, n) => ({ series: [firstEdge(n), firstEdge(n) + 1], fill: penOf(holder, band.style).fill })),
      hooks: { draw: [(self) => drawMarks(self, chart, pens)], setCursor: [(self) => showReadout(self, chart, readout, siteDate)] },
    },
    uPlot.join(tables),
    holder,
  );
  plot.over.append(readout);
  allowZoom(plot, options);
  return plot;
}
