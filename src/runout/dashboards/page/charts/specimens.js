// Specimens as marks. Each outcome has a shape of its own.

import { fixed, life } from "../format.js";
import { axis, plain } from "../parts/chart.js";
import { outcomeName } from "../parts/widgets.js";
import { colour } from "../theme.js";

const MARKS = [
  ["failure", "x-thin", "failure"],
  ["runout", "circle-open", "accent"],
  ["suspended", "square-open", "muted"],
  ["invalid", "triangle-down-open", "muted"],
  ["unknown", "diamond-open", "muted"],
  [null, "diamond", "ink"],
];

export const levelLabel = (campaign) =>
  campaign.definition.loading?.min_mpa == null ? "Stress amplitude, MPa" : "Maximum stress, MPa";

const describe = (s, more) =>
  [`Specimen ${s.id} on ${s.rig}: ${outcomeName(s.outcome)}`, `${fixed(s.achieved_mpa)} MPa, ${life(s)} cycles`, more, s.fracture_site, s.note]
    .filter(Boolean).map((line) => plain(line.length > 80 ? `${line.slice(0, 80)}…` : line)).join("<br>");

export const specimenTraces = (specimens, x, y, more = () => "") =>
  MARKS.flatMap(([outcome, symbol, shade]) => {
    const those = specimens.filter((specimen) => specimen.outcome === outcome);
    const marker = { symbol, size: outcome ? 11 : 9, color: colour(shade), line: { width: 2.2, color: colour(shade) } };
    const trace = { mode: "markers", name: outcomeName(outcome), marker, hoverinfo: "text", cliponaxis: false };
    return those.length ? [{ ...trace, x: those.map(x), y: those.map(y), text: those.map((each) => describe(each, more(each))) }] : [];
  });

export const MOST_NAMED = 8; // a longer legend would take the chart's room
const SHADES = ["accent", "failure", "ink"];
const SERIES = [["circle", "solid"], ["square", "dash"], ["triangle-up", "dashdot"], ["diamond", "longdash"]];

/** The look of one specimen's own line or points, the same in every chart. */
export function seriesOf({ id }) {
  const [color, [symbol, dash]] = [colour(SHADES[(id - 1) % SHADES.length]), SERIES[(id - 1) % SERIES.length]];
  return { name: `Specimen ${id}`, line: { color, dash, width: 2 }, marker: { color, symbol, size: 8 } };
}

export const guide = (name, x, y, dash = "dot") => ({ name, x, y, mode: "lines", hoverinfo: "skip", line: { color: colour("muted"), width: 1.2, dash } });

/** It spans `values`, with margins in decades, and has ticks even within one decade. */
export function logAxis(title, values, below, above = below) {
  const range = [Math.log10(Math.min(...values)) - below, Math.log10(Math.max(...values)) + above];
  const decades = range[1] - range[0];
  return axis(title, { type: "log", range, dtick: decades < 0.9 ? "D1" : decades < 2.7 ? "D2" : 1, minorloglabels: "complete", tickformat: range[0] > 2 ? "~s" : ",~r", tickangle: 0 });
}

/** Whole numbers along an axis of specimens. */
export const specimenTicks = (most) => ({ range: [0.5, most + 0.5], tick0: 0, dtick: most <= 16 ? 1 : most <= 60 ? 5 : undefined, tickangle: 0 });
