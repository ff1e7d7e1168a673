"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const traces = data.figures.map.data;
const [PIPES, SPARED, PLUME, FOUND] = [0, 1, 2, traces.length - 1];
const LABEL_GAP = 27;
// What a sheet may fill of an A4 or a Letter page, in pixels, and the least zoom that stays legible.
const [PAGE_HEIGHT, LEAST_ZOOM] = [940, 0.62];

// All chosen links form one broken line, which a browser draws far faster than thousands.
function brokenLine(isChosen) {
  const x = [], y = [];
  data.links.forEach(([xs, ys], link) => {
    if (isChosen(link)) {
      x.push(...xs, null);
      y.push(...ys, null);
    }
  });
  return { x, y };
}

function linksOf(encoded = "") {
  const bits = atob(encoded);
  return (link) => bits.charCodeAt(link >> 3) & (128 >> (link & 7));
}

// The slider's last position stands for the whole incident.
function showMoment() {
  const place = byId("case").selectedIndex, chosen = data.cases[place];
  if (!chosen) return;
  const frame = Number(byId("time").value), isWhole = frame === data.clocks.length;
  const isRed = linksOf(isWhole ? chosen.zone : chosen.frames[frame]);
  const wouldBeRed = linksOf(isWhole && place === 0 ? data.cases[1]?.zone : "");
  const lines = [brokenLine((link) => wouldBeRed(link) && !isRed(link)), brokenLine(isRed)];
  byId("moment").textContent = `${data.names[place]}, ` + (isWhole
    ? `all that is reached by ${data.clocks.at(-1)}`
    : `${data.clocks[frame]}: ${chosen.drunk[frame]} consumed so far`);
  Plotly.restyle("map", { visible: place === 0 }, traces.flatMap((trace, i) => (trace.meta ? [i] : [])));
  Plotly.restyle("map", { x: lines.map((line) => line.x), y: lines.map((line) => line.y) }, [SPARED, PLUME]);
  placeLabels();
}

let player = null;
function togglePlay() {
  const time = byId("time");
  if (!player && time.value === time.max) time.value = 0;
  player = player ? clearInterval(player) : setInterval(() => {
    time.stepUp();
    showMoment();
    if (time.value === time.max) togglePlay();
  }, 150);
  byId("play").textContent = player ? "Pause" : "Play";
}

function showView() {
  const shown = {
    Incident: () => [...traces.slice(PLUME + 1, FOUND), brokenLine(linksOf(data.cases[0]?.zone))],
    Crews: () => traces.filter((trace) => trace.meta === "crew"),
    Network: () => [traces[PIPES]],
  }[byId("view").value]();
  const extent = (parts, axis) => {
    const values = parts.flatMap((part) => part[axis]).filter((value) => value !== null);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  };
  const [width, height] = plotSize();
  const perPixel = (parts) => Math.max(...[["x", width], ["y", height]].map(([axis, pixels]) => {
    const [low, high] = extent(parts, axis);
    return (high - low) / pixels;
  }));
  const scale = 1.15 * Math.max(perPixel(shown), perPixel([traces[PIPES]]) / 20) || 1;
  const around = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * pixels * scale) / 2);
  Plotly.relayout("map", { "xaxis.range": around(extent(shown, "x"), width), "yaxis.range": around(extent(shown, "y"), height) });
  placeLabels();
}

function plotSize() {
  const area = byId("map").querySelector(".nsewdrag");
  return ["width", "height"].map((side) => Number(area.getAttribute(side)));
}

// Move each step's label to the nearest place that is clear of the stops and of the other labels.
function placeLabels() {
  const { annotations = [], xaxis } = byId("map").layout;
  const scale = plotSize()[0] / (xaxis.range[1] - xaxis.range[0]);
  const taken = annotations.map(({ x, y }) => [x * scale, -y * scale]);
  const offsets = [0.8, 1.4, 2, 2.8, 3.6].flatMap((ring) => Array.from({ length: 12 }, (_, turn) =>
    [Math.cos, Math.sin].map((part) => ring * LABEL_GAP * part((turn - 2) * Math.PI / 6))));
  const placed = annotations.map((label, i) => {
    const [x, y] = taken[i];
    const isClear = ([dx, dy]) => taken.every(([a, b], j) => j === i || Math.abs(x + dx - a) > LABEL_GAP || Math.abs(y + dy - b) > 0.75 * LABEL_GAP);
    const [ax, ay] = offsets.find(isClear) ?? offsets[0];
    taken.push([x + ax, y + ay]);
    return { ...label, ax, ay, visible: byId("case").selectedIndex < 1 };
  });
  Plotly.relayout("map", { annotations: placed });
}

function fitCharts() {
  for (const id of Object.keys(data.figures)) Plotly.relayout(id, { width: byId(id).clientWidth });
  showView();
}

// Shrink the decision or a long sheet, laid out as on paper, until it fits one page.
function fitSheet(sheet) {
  let zoom = 1;
  for (; zoom > LEAST_ZOOM; zoom -= 0.02) {
    sheet.style.width = sheet.style.maxWidth = `${700 / zoom}px`;
    if (sheet.offsetHeight * zoom <= PAGE_HEIGHT) break;
  }
  sheet.style.width = sheet.style.maxWidth = "";
  sheet.style.setProperty("--fit", zoom);
}

window.onbeforeprint = () => {
  document.body.classList.add("printing");
  document.querySelectorAll("#decision, .sheet").forEach(fitSheet);
  byId("case").selectedIndex = 0;
  byId("time").value = byId("time").max;
  showMoment();
  fitCharts();
};
window.onafterprint = () => {
  document.body.classList.remove("printing", "sheets-only");
  fitCharts();
};

async function draw() {
  Object.assign(traces[PIPES], brokenLine(() => true));
  for (const [id, figure] of Object.entries(data.figures)) {
    const tools = id === "map" ? { scrollZoom: true, modeBarButtons: [["zoomIn2d", "zoomOut2d", "toImage"]] } : { displayModeBar: false };
    await Plotly.newPlot(id, figure.data, figure.layout, { displaylogo: false, ...tools });
  }
  showMoment();
  showView();
  let width = innerWidth;
  window.onresize = () => width !== (width = innerWidth) && fitCharts();
  document.body.dataset.ready = "true";
}

byId("time").oninput = byId("case").onchange = showMoment;
byId("view").onchange = showView;
byId("play").onclick = togglePlay;
for (const button of document.querySelectorAll("nav button")) {
  button.onclick = () => {
    document.body.classList.toggle("sheets-only", button.id === "print-sheets");
    window.print();
  };
}
for (const button of document.querySelectorAll(".copy")) {
  button.onclick = () => {
    // Selecting the text works where a page from a file may not use the clipboard's own interface.
    getSelection().selectAllChildren(button.nextElementSibling);
    document.execCommand("copy");
  };
}
draw();
