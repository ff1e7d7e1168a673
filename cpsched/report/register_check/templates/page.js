const MOST_SHOWN = 500;
const ZOOM = 20; // times closer than the whole model

const data = JSON.parse(document.getElementById("data").textContent);
const [map, show, find, shown] = ["map", "show", "find", "shown"].map((id) => document.getElementById(id));
const [left, right] = data.figure.layout.xaxis.range;
const [low, high] = data.figure.layout.yaxis.range;
const rows = data.rows.map((values, position) => ({
  ...Object.fromEntries(data.fields.map((field, column) => [field, values[column]])),
  spot: data.spots[position],
}));

function cells(row) {
  const table = row.table ? `${row.file}: ${row.table}` : row.file;
  const placed = row.metres === null ? row.placed_by : `point, ${row.metres.toFixed(0)} m away`;
  return [table, row.row, row.asset_id, row.address, row.device || row.result, placed, row.reason];
}

function zoomTo(row) {
  const [x, y] = row.spot;
  const [across, up] = [(right - left) / ZOOM / 2, (high - low) / ZOOM / 2];
  // Plotly reads labels as HTML.
  const text = (row.asset_id || `Row ${row.row}`).replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  Plotly.relayout(map, {
    "xaxis.range": [x - across, x + across],
    "yaxis.range": [y - up, y + up],
    annotations: [{ x, y, text, bgcolor: "white" }],
  });
  map.scrollIntoView({ block: "nearest" });
}

function tableRow(row) {
  const line = document.createElement("tr");
  for (const text of cells(row)) line.insertCell().textContent = text;
  line.cells[1].className = "number";
  line.classList.toggle("out", !row.device);
  if (row.spot) {
    line.classList.add("drawn");
    line.onclick = () => zoomTo(row);
  }
  return line;
}

function fillTable() {
  const words = find.value.trim().toLowerCase();
  const found = rows
    .filter((row) => show.value === "all" || row.result === show.value)
    .filter((row) => cells(row).join(" ").toLowerCase().includes(words));
  if (show.value === "used") found.sort((a, b) => b.metres - a.metres);
  document.querySelector("#rows tbody").replaceChildren(...found.slice(0, MOST_SHOWN).map(tableRow));
  const count = found.length.toLocaleString("en");
  shown.textContent = found.length > MOST_SHOWN ? `The first ${MOST_SHOWN} of ${count}` : `${count} shown`;
}

show.onchange = find.oninput = fillTable;
fillTable();
const config = { responsive: true, scrollZoom: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]] };
Plotly.newPlot(map, data.figure.data, data.figure.layout, config).then(() => (document.body.dataset.ready = "yes"));
