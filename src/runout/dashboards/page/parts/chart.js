// A card with a Plotly chart. The script is large, so it is fetched when the first chart has something to show.

import { h, put } from "../dom.js";
import { colour } from "../theme.js";
import { simulatedTag } from "./widgets.js";

let loading;

const plotly = () =>
  (loading ??= new Promise((resolve) => {
    const onerror = () => resolve((loading = undefined));
    document.head.append(h("script", { src: "/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  }));

let lastTurn = Promise.resolve();

/**
 * Drawing blocks the page. So charts take turns, each after a paint and followed by a rest as long: on a slow computer
 * they are renewed less often, and the count and the stop keep up.
 */
const turn = () => new Promise((begin) => {
  lastTurn = lastTurn.then(async () => {
    await painted();
    const beganAt = performance.now();
    begin();
    await painted();
    await new Promise((resolve) => setTimeout(resolve, performance.now() - beganAt));
  });
});

const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));

/** Plotly reads tags in its labels, so every name or note must pass through this. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (title, rest) => ({
  title: { text: plain(title), standoff: 10 },
  gridcolor: colour("grid"),
  linecolor: colour("line"),
  showline: true,
  zeroline: false,
  automargin: true,
  ticklabelstandoff: 4,
  fixedrange: true,
  ...rest,
});

const baseLayout = () => ({
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  font: { family: getComputedStyle(document.body).fontFamily, size: 0.8 * parseFloat(getComputedStyle(document.body).fontSize), color: colour("muted") },
  margin: { l: 56, r: 12, t: 8, b: 44 },
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false, traceorder: "normal" },
  hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("ink") } },
  hovermode: "closest",
  dragmode: false, // so that a finger on the chart scrolls the page
});

/** `show` takes a function that returns `{data, layout}`, or a sentence saying why there is nothing to draw. */
export function chartCard(scope, title, { simulated, tools, onZoom } = {}) {
  const [plot, excuse] = [h("div.plot", { role: "img", "aria-label": title }), h("p.excuse", "Loading…")];
  const element = h("section.card.chart", h("header", h("h2", title), simulatedTag(simulated), tools), h("div.canvas", plot, excuse));
  let draw, drawn, waiting;

  async function render() {
    if (!draw || waiting) return;
    waiting = true;
    await turn();
    waiting = false;
    if (scope.signal.aborted) return;
    if (!window.Plotly && typeof draw() !== "string" && !(await plotly())) {
      put(excuse, "The chart script could not be loaded. Trying again…");
      return setTimeout(render, 3000);
    }
    const figure = draw();
    const empty = typeof figure === "string";
    [excuse.hidden, plot.style.visibility] = [!empty, empty ? "hidden" : ""];
    if (empty) return put(excuse, figure);
    if (!plot.clientWidth || scope.signal.aborted) return;
    const layout = { ...baseLayout(), width: plot.clientWidth, height: plot.clientHeight, ...figure.layout };
    const signature = JSON.stringify([figure.data, layout]);
    if (signature === drawn) return;
    const first = !drawn;
    drawn = signature;
    await window.Plotly.react(plot, figure.data, layout, { displayModeBar: false, showTips: false, doubleClick: "autosize" });
    if (first && onZoom) plot.on?.("plotly_relayout", onZoom);
  }

  const resizing = new ResizeObserver(render);
  resizing.observe(plot);
  scope.on(document, "theme", render);
  scope.signal.addEventListener("abort", () => {
    resizing.disconnect();
    if (drawn) window.Plotly.purge(plot);
  });
  return {
    element,
    show(next) {
      draw = next;
      render();
    },
  };
}
