// Draws the traces of the margin map's chosen cell. Names and causes only ever enter the page as text.
const data = JSON.parse(document.getElementById("runs").textContent);
const panel = document.getElementById("traces");
const LINES = {
  sfr: { name: "SFR", stroke: "#009E73", "stroke-dasharray": "2 3" },
  "single-bus": { name: "single-bus", stroke: "#E69F00", "stroke-dasharray": "9 3 2 3" },
  andes: { name: "ANDES", stroke: "#0072B2", "stroke-width": 2.2 },
};
const HEIGHT = 270, LEFT = 56, TOP = 26, BOTTOM = HEIGHT - 38;

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 7);
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high + 1e-9; k++) values.push(+(k * step).toFixed(6));
  return values;
}

function chart(parent, area, width) {
  const traces = area.traces.map((trace) => trace.map((tenths) => area.nominal_hz + tenths / 1e4));
  const all = [area.nominal_hz, ...traces.flat()];
  const fall = area.nominal_hz - Math.min(...all), rise = Math.max(...all) - area.nominal_hz;
  const sides = [[area.nadir_hz, fall >= 0.3 * rise, -1], [area.zenith_hz, rise >= 0.3 * fall, 1]].filter((side) => side[1]);
  all.push(...sides.map((side) => side[0]));
  const spare = 0.07 * (Math.max(...all) - Math.min(...all)), low = Math.min(...all) - spare, high = Math.max(...all) + spare;
  const right = width - 10;
  const x = (seconds) => LEFT + ((right - LEFT) * seconds) / data.duration_s;
  const y = (hz) => BOTTOM - ((BOTTOM - TOP) * (hz - low)) / (high - low);
  const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "font-size": 12 });
  add(svg, "title", {}, `Frequency of ${area.name} after the event`);
  for (const hz of ticks(low, high)) {
    add(svg, "line", { x1: LEFT, x2: right, y1: y(hz), y2: y(hz), stroke: "#e3e3e3" });
    add(svg, "text", { x: LEFT - 5, y: y(hz) + 4, "text-anchor": "end" }, hz);
  }
  for (const seconds of ticks(0, data.duration_s)) {
    add(svg, "text", { x: x(seconds), y: BOTTOM + 15, "text-anchor": "middle" }, seconds);
  }
  add(svg, "text", { x: (LEFT + right) / 2, y: HEIGHT - 6, "text-anchor": "middle" }, "Seconds after the event");
  add(svg, "text", { x: LEFT - 5, y: 14, "text-anchor": "end" }, "Hz");
  for (const [limit, , sign] of sides) {
    const settled = area.nominal_hz + sign * area.settled_band_hz;
    for (const [hz, from, label] of [[limit, LEFT, "limit"], [settled, x(data.settled_from_s), "settled"]]) {
      if (hz < low || hz > high) continue;
      add(svg, "line", { class: "limit", x1: from, x2: right, y1: y(hz), y2: y(hz), stroke: "#D55E00", "stroke-dasharray": "6 4" });
      // The two lines may be close, so their labels face away from each other.
      const above = (label === "limit") === (sign > 0);
      add(svg, "text", { x: right, y: y(hz) + (above ? -4 : 13), "text-anchor": "end", fill: "#a84400" }, `${label} ${+hz.toFixed(4)}`);
    }
  }
  traces.forEach((trace, index) => {
    if (!trace.length) return;
    const { name, ...line } = { fill: "none", "stroke-width": 1.6, ...LINES[data.models[index]] };
    const points = trace.map((hz, k) => `${x(k * data.step_s).toFixed(1)},${y(hz).toFixed(1)}`).join(" ");
    add(svg, "polyline", { ...line, points, "data-model": data.models[index] });
    const at = LEFT + 10 + [0, 80, 200][index];
    add(svg, "line", { ...line, x1: at, x2: at + 28, y1: 10, y2: 10 });
    add(svg, "text", { x: at + 33, y: 14 }, name);
  });
}

function show(button) {
  document.querySelector(".map [aria-pressed]")?.removeAttribute("aria-pressed");
  button.setAttribute("aria-pressed", "true");
  const run = data.runs[button.dataset.run];
  panel.replaceChildren();
  add(panel, "h3", {}, run.title);
  const areas = add(panel, "div", { class: "areas" });
  for (const area of run.areas) {
    const box = add(areas, "div");
    add(box, "p", {}, area.text);
    if (area.traces.some((trace) => trace.length)) chart(box, area, run.areas.length > 1 ? 490 : 1000);
  }
  if (run.loading) add(panel, "p", { class: "note" }, run.loading);
}

document.querySelector(".map").addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button) show(button);
});
show(document.querySelector(`.map [data-run="${data.first}"]`));
