"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [PIPES, PLUME] = [0, 1];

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

function showMoment() {
  const chosen = data.cases[byId("case").value], frame = Number(byId("time").value);
  const bits = atob(chosen.frames[frame]);
  const { x, y } = brokenLine((link) => bits.charCodeAt(link >> 3) & (128 >> (link & 7)));
  const litres = chosen.litres[frame].toLocaleString("en");
  byId("moment").textContent = `${data.clocks[frame]}: ${litres} litres so far`;
  return Plotly.restyle("map", { x: [x.length ? x : [null]], y: [y.length ? y : [null]] }, [PLUME]);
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

let onCrews = false;
function toggleZoom() {
  onCrews = !onCrews;
  const shown = data.figures.map.data.filter((_, i) => (onCrews ? i > PLUME : i === PIPES));
  const [xs, ys] = ["x", "y"].map((axis) => {
    const values = shown.flatMap((trace) => trace[axis]).filter((value) => value !== null);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  });
  const { clientWidth: width, clientHeight: height } = byId("map");
  const perPixel = 1.25 * Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height) || 1;
  const around = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * pixels * perPixel) / 2);
  byId("zoom").textContent = onCrews ? "Whole network" : "Crews only";
  return Plotly.relayout("map", { "xaxis.range": around(xs, width), "yaxis.range": around(ys, height - 30) });
}

function printPage(sheetsOnly) {
  document.body.classList.toggle("sheets-only", sheetsOnly);
  window.print();
}

async function draw() {
  Object.assign(data.figures.map.data[PIPES], brokenLine(() => true));
  for (const [id, figure] of Object.entries(data.figures)) {
    const config = { responsive: true, displaylogo: false, scrollZoom: id === "map", modeBarButtons: [["zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]] };
    await Plotly.newPlot(id, figure.data, figure.layout, config);
  }
  await toggleZoom();
  await showMoment();
  document.body.dataset.ready = "true";
}

byId("time").oninput = byId("case").onchange = showMoment;
byId("play").onclick = togglePlay;
byId("zoom").onclick = toggleZoom;
byId("print-sheets").onclick = () => printPage(true);
byId("print-all").onclick = () => printPage(false);
window.onafterprint = () => document.body.classList.remove("sheets-only");
draw();
