// A protocol's result as figures: [label, value, unit, remark].

import { figures, fixed, quantity, scientific } from "../format.js";

const METHODS = { "dixon-mood": "By Dixon-Mood", hueck: "By Hück", modified: "Known from earlier tests" };

const percent = (fraction) => `${figures(100 * fraction)} %`;
const spread = (r, digits) =>
  r.sd != null ? `Mean of ${r.values.length}, standard deviation ${fixed(r.sd, digits)}` : r.values.length > 0 && "From one specimen";

export const anyNumbers = (result) =>
  Object.entries(result ?? {})
    .filter(([, value]) => typeof value === "number")
    .slice(0, 4)
    .map(([key, value]) => [quantity(key).name, figures(value, 4), quantity(key).unit]);

export const staircase = (r) => [
  [r.spacing === "geometric" ? "Median fatigue strength" : "Mean fatigue strength", fixed(r.mean), r.unit,
    r.mean_interval && `${percent(r.confidence)} interval ${r.mean_interval.map((end) => fixed(end)).join(" to ")}`],
  ["Standard deviation", fixed(r.sd), r.unit,
    r.sd != null && (r.sd_valid ? METHODS[r.method] : r.bayes ? "Still leans on your guess" : "Outside the method's range")],
  ...(r.bayes ? [["10 % fail at", fixed(r.bayes.quantile_10), r.unit, "Best estimate"]] : []),
  ["Lower limit", fixed(r.lower_limit), r.unit, `${percent(r.reliability)} survive, at ${percent(r.confidence)} confidence`],
];

export const sn = (r) => [
  ["Basquin exponent b", figures(r.parameters?.b, 3), "", "amplitude = A · Nᵇ"],
  ["Coefficient A", figures(r.parameters?.A, 4), r.unit],
  ["Failures / run-outs", `${r.failures} / ${r.runouts}`],
  ["Replication", fixed(r.failures + r.runouts ? r.replication_percent : null, 0), "%", "E739: 1 − levels / specimens"],
  ...(r.linearity ? [["Linearity test", r.linearity.linear ? "Passed" : "Failed", "",
    `E739: F = ${figures(r.linearity.F, 3)}, limit ${figures(r.linearity.critical, 3)}`]] : []),
];

export const blocks = (r) => [["Miner sum at fracture", fixed(r.average, 2), "", spread(r, 2)]];

export const step = (r) => [["Fatigue strength", fixed(r.average), "MPa", spread(r, 1)]];

export const tensile = (r) => [
  ["Tensile strength", fixed(r.strength_mpa), "MPa", r.specimens.length > 1 && `Means of ${r.specimens.length} specimens`],
  ["Yield stress", fixed(r.yield_mpa), "MPa", "At 0.2 % offset"],
  ["Modulus", fixed(r.modulus_gpa), "GPa"],
  ["Elongation", fixed(r.elongation_percent), "%", "Plastic strain at fracture"],
];

const exponent = (letter, value) => value != null && `Exponent ${letter} = ${figures(value, 3)}`;

export const strainLife = (r) => [
  ["Fatigue strength coefficient", figures(r.fatigue_strength_mpa, 4), "MPa", exponent("b", r.fatigue_strength_exponent)],
  ["Fatigue ductility coefficient", figures(r.fatigue_ductility, 3), "", exponent("c", r.fatigue_ductility_exponent)],
  ["Cyclic strength coefficient", figures(r.cyclic_strength_mpa, 4), "MPa", exponent("n′", r.cyclic_exponent)],
];

/** Until a specimen has finished, the figures are those of one that is still running. */
export const growthSoFar = (r, specimens) => !r.points.length && specimens.find((specimen) => specimen.so_far)?.so_far;

export function crackGrowth(r, { specimens }) {
  const early = growthSoFar(r, specimens);
  return early ? growth(early).map(([label, ...rest]) => [`${label}, so far`, ...rest]) : growth(r);
}

const growth = (r) => [
  ["Threshold ΔK", fixed(r.threshold_mpa_sqrt_m, 2), "MPa√m", `At ${scientific(r.threshold_mm_per_cycle)} mm/cycle`],
  ["Paris exponent m", fixed(r.paris_m, 2), "",
    r.paris_range_mpa_sqrt_m && `ΔK from ${r.paris_range_mpa_sqrt_m.map((end) => fixed(end)).join(" to ")} MPa√m`],
  ["Paris coefficient C", scientific(r.paris_c), "", "da/dN = C · ΔKᵐ, in mm/cycle"],
];

/** The damage done by blocks that come before the protocol. */
export function added({ specimens, definition }) {
  const sums = specimens.filter((each) => each.stages.length > definition.blocks.length).map((each) => each.miner_sum_before).filter(Number.isFinite);
  return sums.length ? [["Damage before the test", fixed(sums.reduce((a, b) => a + b) / sums.length, 2), "", "Mean Miner sum of the blocks"]] : [];
}
