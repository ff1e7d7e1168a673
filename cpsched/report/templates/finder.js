
// The map's search box: it finds a node, a link, an asset or an address.
const MOST_SUGGESTIONS = 12, FOUND_SHARE = 1 / 6; // of the network's width, in view around a find
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[\s,]+/g, " ").trim();
const middle = (values) => (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
let places = null;

function allPlaces() {
  const links = data.links.map(([xs, ys], link) => [`link ${data.link_ids[link]}`, "", middle(xs), middle(ys), ""]);
  return [...data.places, ...links].map(([name, address, x, y, remark]) => {
    const label = address ? `${name}, ${address}` : name;
    return { label, x, y, remark, text: plain(label), keys: [label, name, name.replace(/^\w+[ :]/, ""), address].map(plain) };
  });
}

// An ID or an address in full comes first, and then all that holds each word that was typed.
function matches(query) {
  places ??= allPlaces();
  const wanted = plain(query), words = wanted.split(" ");
  if (!wanted) return [];
  const isExact = (place) => place.keys.includes(wanted);
  const others = places.filter((place) => !isExact(place) && words.every((word) => place.text.includes(word)));
  return [...places.filter(isExact), ...others];
}

function showFound(event) {
  event.preventDefault();
  const query = byId("find").value.trim(), [place, ...others] = matches(query);
  Plotly.restyle("map", { x: [place ? [place.x] : []], y: [place ? [place.y] : []] }, [FOUND]);
  if (!place) {
    byId("found").textContent = query && `No node, link, asset or address matches "${query}".`;
    return;
  }
  const more = others.length ? ` ${others.length.toLocaleString("en")} more ${others[1] ? "match" : "matches"}, such as ${others[0].label}.` : "";
  byId("found").textContent = `Found ${place.label}${place.remark && ` (${place.remark})`}.${more}`;
  const xs = traces[PIPES].x.filter((x) => x !== null), [width, height] = plotSize();
  const span = FOUND_SHARE * (xs.reduce((a, b) => Math.max(a, b)) - xs.reduce((a, b) => Math.min(a, b))) || 1;
  const around = (centre, pixels) => [-1, 1].map((side) => centre + side * span * pixels / Math.min(width, height) / 2);
  Plotly.relayout("map", { "xaxis.range": around(place.x, width), "yaxis.range": around(place.y, height) });
  placeLabels();
}

byId("finder").onsubmit = showFound;
byId("find").oninput = () => {
  const suggested = matches(byId("find").value).slice(0, MOST_SUGGESTIONS);
  byId("suggestions").replaceChildren(...suggested.map((place) => new Option(place.label)));
};
