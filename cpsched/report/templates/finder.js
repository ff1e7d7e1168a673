
// The map's search box: it finds a node, a link, an asset or an address, and says what applies there.
const MOST_SUGGESTIONS = 12, FOUND_SHARE = 1 / 6; // of the network's width, in view around a find
const SPELT_OUT = {
  st: "street", rd: "road", ave: "avenue", av: "avenue", ln: "lane", dr: "drive", blvd: "boulevard", ct: "court",
  pl: "place", sq: "square", hwy: "highway", ter: "terrace", n: "north", s: "south", e: "east", w: "west",
};
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[\s,]+/g, " ").trim();
const spelt = (text) => plain(text.replaceAll(".", " ")).split(" ").map((word) => Object.hasOwn(SPELT_OUT, word) ? SPELT_OUT[word] : word).join(" ");
const middle = (values) => (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
const finder = JSON.parse(byId("finder-data").textContent);
let places = null;

// The number that an address has besides its street: NaN if none, and null on another street.
function houseOn(street, address) {
  if (!street || !` ${address} `.includes(` ${street} `)) return null;
  const [before, after] = ` ${address} `.split(` ${street} `).map((part) => part.trim());
  if (before && !/(^| )\d\S*$/.test(before)) return null; // "Old Mill Street" is not Mill Street
  return parseInt(before.split(" ").at(-1) || after);
}

function allPlaces() {
  const links = data.links.map(([xs, ys], link) => {
    const id = data.link_ids[link];
    return [`link ${id}`, `valve:${id}`, "", "", middle(xs), middle(ys), "", ...finder.links[link]];
  });
  return [...finder.places, ...links].map(([name, device, address, street, x, y, steps, drinking, supply]) => {
    const label = address ? `${name}, ${address}` : name, id = name.replace(/^\w+[ :]/, "");
    const keys = [label, name, id, device || `hydrant:${id}`].map(plain), house = houseOn(spelt(street), spelt(address));
    return { label, x, y, steps, drinking, supply, keys, house, streetName: street, street: spelt(street), address: spelt(address), text: plain(label) };
  });
}

// An ID or an address in full comes first, and then all that holds each word that was typed.
// A number is matched whole, so that house 2 is not house 192.
function matches(query) {
  places ??= allPlaces();
  const wanted = plain(query), address = spelt(query);
  if (!wanted) return [[], []];
  const holds = (text, word) => /^\d+$/.test(word) ? text.split(/[^\d]+/).includes(word) : text.includes(word);
  const isExact = (place) => place.keys.includes(wanted) || (address && place.address === address);
  const others = places.filter((place) => !isExact(place) && wanted.split(" ").every((word) => holds(place.text, word)));
  return [places.filter(isExact), others];
}

const gravest = (some, part) => some.reduce((least, place) => Math.min(least, place[part]), Infinity);
const advice = (some) => ["drinking", "supply"].map((part) => finder.answers[gravest(some, part)]).join(" ").trim();

// A house that the register lacks gets the gravest advice on its street, as the public notice has it.
function onStreet(query) {
  const address = spelt(query), known = places.filter((place) => houseOn(place.street, address) !== null);
  const name = known.reduce((longest, place) => place.street.length > longest.length ? place.street : longest, "");
  const street = known.filter((place) => place.street === name), house = houseOn(name, address);
  if (!street.length) return null;
  const away = (place) => Math.abs(place.house - house) || 0, [nearest] = [...street].sort((a, b) => away(a) - away(b));
  const lead = Number.isNaN(house) ? `On ${nearest.streetName}` : `That house is not in the register, whose nearest is ${nearest.label}. On its street`;
  const isUnder = gravest(street, "drinking") < finder.standing;
  return [nearest, `${lead}: ${advice(street)}${isUnder ? "" : " That holds for the addresses in the register: check the map for this one."}`];
}

function answer(query) {
  const [exact, others] = matches(query), [place, ...more] = [...exact, ...others];
  const street = exact.length || !query ? null : onStreet(query);
  if (street) return street;
  if (!place) return [null, query && `No node, link, asset or address matches "${query}". That is no all-clear: find the place on the map.`];
  const same = exact.filter((each) => place.address && each.address === place.address);
  const rest = more.length ? ` ${more.length.toLocaleString("en")} more ${more[1] ? "match" : "matches"}, such as ${more[0].label}.` : "";
  return [place, `Found ${place.label}${place.steps && ` (${place.steps})`}. ${advice([place, ...same])}${rest}`];
}

function showFound(event) {
  event.preventDefault();
  const [place, text] = answer(byId("find").value.trim());
  Plotly.restyle("map", { x: [place ? [place.x] : []], y: [place ? [place.y] : []] }, [FOUND]);
  byId("found").textContent = text;
  if (!place) return;
  const xs = traces[PIPES].x.filter((x) => x !== null), [width, height] = plotSize();
  const span = FOUND_SHARE * (xs.reduce((a, b) => Math.max(a, b)) - xs.reduce((a, b) => Math.min(a, b))) || 1;
  const around = (centre, pixels) => [-1, 1].map((side) => centre + side * span * pixels / Math.min(width, height) / 2);
  Plotly.relayout("map", { "xaxis.range": around(place.x, width), "yaxis.range": around(place.y, height) });
  placeLabels();
}

byId("finder").onsubmit = showFound;
byId("find").oninput = () => {
  const suggested = matches(byId("find").value).flat().slice(0, MOST_SUGGESTIONS);
  byId("suggestions").replaceChildren(...suggested.map((place) => new Option(place.label)));
};
