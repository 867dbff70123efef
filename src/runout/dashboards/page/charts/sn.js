import { figures } from "../format.js";
import { axis } from "../parts/chart.js";
import { colour } from "../theme.js";
import { levelLabel, logAxis, specimenTraces } from "./specimens.js";

export const snChart = {
  title: "S-N plot",
  draw(campaign) {
    // As in the fit, a life counts from the end of any blocks before it.
    const specimens = campaign.specimens
      .map((each) => ({ ...each, cycles: each.cycles - each.cycles_before, cycles_max: each.cycles_max - each.cycles_before }))
      .filter((specimen) => specimen.cycles > 0);
    if (!specimens.length) return "No specimen has been cycled at its level.";
    const curves = (campaign.result?.curves ?? []).filter((point) => point.cycles > 0);
    // The axis is set by what has finished, so that it holds still while a count rises from nothing.
    const lives = [...specimens.filter((each) => each.outcome), ...curves].map((each) => each.cycles);
    const longest = Math.max(campaign.definition.protocol.runout_cycles ?? 1, ...specimens.map((each) => each.cycles));
    const title = campaign.definition.blocks.length ? "Cycles after the blocks" : "Cycles";
    const xaxis = { ...logAxis(title, [Math.min(...lives, longest / 10), longest], 0.15, 0.3), tickformat: "~s" };
    const inView = specimens.filter((each) => Math.log10(each.cycles) >= xaxis.range[0]);
    if (!inView.length) return "The first specimen has only just begun.";
    return {
      data: [...curveTraces(curves), ...specimenTraces(inView, (each) => each.cycles, (each) => each.achieved_mpa)],
      layout: {
        showlegend: true,
        annotations: specimens.filter(({ outcome }) => outcome === "runout" || outcome === "suspended").map(arrow),
        xaxis,
        yaxis: axis(levelLabel(campaign)),
      },
    };
  },
};

/** It would have lasted longer: the head is at the tail end of an annotation that points away from the mark. */
const arrow = (specimen) => ({
  x: Math.log10(specimen.cycles), y: specimen.achieved_mpa, ax: 30, ay: 0, text: "", standoff: 6,
  arrowside: "start", startarrowhead: 2, arrowwidth: 1.6, arrowcolor: colour(specimen.outcome === "runout" ? "accent" : "muted"),
});

function curveTraces(points) {
  const probabilities = [...new Set(points.map((point) => point.probability))];
  const outer = probabilities.filter((each) => each !== 0.5);
  return probabilities.map((probability) => {
    const own = points.filter((point) => point.probability === probability).sort((a, b) => a.stress - b.stress);
    const median = probability === 0.5;
    return {
      x: own.map((point) => point.cycles), y: own.map((point) => point.stress), mode: "lines", hoverinfo: "skip",
      name: median ? "Median" : `${outer.map((each) => figures(100 * each)).join(" and ")} % fail`,
      showlegend: median || probability === outer[0],
      line: { color: colour("accent"), width: median ? 2 : 1, dash: median ? "solid" : "dot" },
    };
  });
}
