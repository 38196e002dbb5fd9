// The map of a constellation: draws one second of the data that slider.py packs.
// It is a canvas, as thousands of cells change colour at once. Names reach the page as textContent alone.

const SIDE = 600; // of the map, in its own units
const RIM = 10; // within which a satellite that is farther away stays
const DIAMOND_REACH = 10;
const TRAIL_S = 30;
const PALE = 0.14;
const EXCLUDED = -2; // in place of a cell's satellite
const INK = "#22262b";
const canvas = byId("map");
const pen = canvas.getContext("2d");
const scale = SIDE / 2 / data.reachKm;
const place = ([east, north]) => [
  SIDE / 2 + (east - data.middleKm[0]) * scale,
  SIDE / 2 - (north - data.middleKm[1]) * scale,
];
const satelliteOfCell = new Int16Array(unpack(data.satelliteOfCell).buffer);
const rainLevels = data.rain && unpack(data.rain.levels);
const algorithms = data.algorithms.map((own) => ({
  ...own,
  fates: unpack(own.fates),
  sinrDb: new Int8Array(unpack(own.sinrDb).buffer),
  lit: unpack(own.lit),
  topW: own.satelliteW.flat().reduce((a, b) => Math.max(a, b), 0) || 1,
}));
const centres = data.centresKm.map(place);
const dots = data.placesKm.map(place);
const edges = unpack(data.edges);
const corners = edges.length / beams;
const isLarge = data.radiiKm[0] * scale > 8; // then lines part the cells
const overlap = isLarge ? 0 : 0.3; // or seams would show
const outlines = centres.map(([x, y], cell) => {
  const outline = new Path2D();
  for (let corner = 0; corner < corners; corner++) {
    const reach = (edges[cell * corners + corner] / 255) * data.radiiKm[cell] * scale + overlap;
    const turn = (2 * Math.PI * corner) / corners;
    outline.lineTo(x + reach * Math.cos(turn), y - reach * Math.sin(turn));
  }
  outline.closePath();
  return outline;
});
const fleetNow = () => data.fleets[slider.valueAsNumber];
const picked = new Choice(() => [...fleetNow().numbers].sort((a, b) => a - b), drawMap); // a satellite's number

const ownersAt = (moment) => satelliteOfCell.subarray(moment * beams, (moment + 1) * beams);
const colourOf = (fleet, satellite) =>
  satellite === EXCLUDED ? data.excludedColour : (data.palette[fleet.colours[satellite]] ?? data.noSatellite);
const isFaded = (fleet, satellite) => fleet.numbers.includes(picked.value) && fleet.numbers[satellite] !== picked.value;

function drawCells(fleet, owners, depthOf, fillOf) {
  Object.assign(pen, { strokeStyle: "white", lineWidth: 1 });
  outlines.forEach((outline, cell) => {
    pen.globalAlpha = isFaded(fleet, owners[cell]) ? PALE : depthOf(cell);
    pen.fillStyle = fillOf(cell);
    pen.fill(outline);
    if (isLarge) pen.stroke(outline);
  });
  pen.globalAlpha = 1;
}

function diamond(x, y, size) {
  pen.beginPath();
  for (const [right, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(x + right * size, y + down * size);
  pen.closePath();
}

function finish(fill, stroke, width) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  pen.fill();
  pen.stroke();
}

function drawUsers(algorithm, moment, bySinr) {
  const size = Math.min(Math.max(60 / Math.sqrt(users), 1.6), 5);
  const kinds = dots.map((_, user) => {
    const lit = algorithm.sinrDb[moment * users + user] !== NO_SINR;
    return bySinr ? (lit ? "measured" : "idle") : FATES[algorithm.fates[moment * users + user]];
  });
  for (const kind of [...FATES, "measured"]) { // so that in a city the worst off lie on top
    dots.forEach(([x, y], user) => {
      if (kinds[user] !== kind) return;
      pen.beginPath();
      if (kind === "waiting") {
        diamond(x, y, 1.4 * size);
        finish("#f5b800", INK, size / 4);
      } else if (kind === "dropped") {
        for (const side of [-size, size]) {
          pen.moveTo(x - size, y - side);
          pen.lineTo(x + size, y + side);
        }
        finish("transparent", "#c4161c", 0.6 * size);
      } else {
        pen.arc(x, y, size, 0, 2 * Math.PI);
        const fill = { idle: "white", served: INK }[kind] ?? sinrColour(algorithm.sinrDb[moment * users + user]);
        finish(fill, kind === "served" ? "white" : INK, size / 6);
      }
    });
  }
}

/** Where a satellite has been, since it last came into service. */
function drawTrail(number, moment) {
  pen.beginPath();
  for (let earlier = moment; data.timeS[earlier] >= data.timeS[moment] - TRAIL_S; earlier--) {
    const satellite = data.fleets[earlier].numbers.indexOf(number);
    if (satellite < 0) break;
    pen.lineTo(...place(data.fleets[earlier].placesKm[satellite]));
  }
  pen.stroke();
}

/** Where a satellite's diamond is, and whether that is on the rim because the satellite is beyond it. */
function pinned(placeKm) {
  const offsets = place(placeKm).map((part) => part - SIDE / 2);
  const beyond = Math.max(...offsets.map((part) => Math.abs(part) / (SIDE / 2 - RIM)), 1);
  return { at: offsets.map((part) => SIDE / 2 + part / beyond), isBeyond: beyond > 1 };
}

function drawSatellites(fleet, moment) {
  fleet.numbers.forEach((number, satellite) => {
    const colour = colourOf(fleet, satellite);
    const { at, isBeyond } = pinned(fleet.placesKm[satellite]);
    Object.assign(pen, { globalAlpha: isFaded(fleet, satellite) ? 0.25 : 1, strokeStyle: colour, lineWidth: 1.5 });
    if (!isBeyond) drawTrail(number, moment);
    diamond(...at, number === picked.value ? 9 : 6.5);
    if (isBeyond) finish("white", colour, 2);
    else finish(colour, INK, 1.2);
  });
  pen.globalAlpha = 1;
}

function drawScale() {
  const power = 10 ** Math.floor(Math.log10(data.reachKm / 2));
  const barKm = [5, 2, 1].map((step) => step * power).find((km) => km <= data.reachKm / 2);
  Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 1, font: "13px system-ui, sans-serif" });
  pen.stroke(new Path2D(`M24 30v6h${barKm * scale}v-6`));
  pen.fillText(`${+barKm.toPrecision(1)} km`, 28, 30);
}

function drawMap() {
  const moment = slider.valueAsNumber;
  const algorithm = algorithms[byId("algorithm").selectedIndex];
  const layer = byId("colouring").value;
  const fleet = data.fleets[moment];
  canvas.width = canvas.height = Math.round(canvas.clientWidth * devicePixelRatio); // which clears it
  pen.scale(canvas.width / SIDE, canvas.width / SIDE);
  const litDepth = (share) => (share ? 0.45 + 0.55 * share : PALE);
  const depths = { cells: () => 1, rain: () => 1, lit: (cell) => litDepth(algorithm.lit[moment * beams + cell] / 255) };
  const owners = ownersAt(moment);
  const rainColour = (cell) => data.rain.colours[rainLevels[moment * beams + cell]];
  const fillOf = layer === "rain" ? rainColour : (cell) => colourOf(fleet, owners[cell]);
  drawCells(fleet, owners, depths[layer] ?? (() => 0.25), fillOf);
  if (!depths[layer]) drawUsers(algorithm, moment, layer === "sinr");
  drawSatellites(fleet, moment);
  drawScale();
  for (const key of document.querySelectorAll("#viewer .key")) key.hidden = key.id !== `${layer}-key`;
  byId("cells-key").hidden = layer === "rain";
  for (const row of byId("roster").rows) row.classList.toggle("picked", row.dataset.number === `${picked.value}`);
  byId("pointed").textContent = fleet.numbers.includes(picked.value) ? data.satelliteNames[picked.value] : "";
}

/** A row for each satellite, in the order in which they came into service. */
function drawRoster(algorithm, moment) {
  const fleet = data.fleets[moment];
  const cells = fleet.numbers.map(() => 0);
  for (const satellite of ownersAt(moment)) if (satellite >= 0) cells[satellite]++;
  byId("roster").replaceChildren();
  for (const satellite of [...cells.keys()].sort((a, b) => fleet.numbers[a] - fleet.numbers[b])) {
    const row = byId("roster").insertRow();
    const powerW = algorithm.satelliteW[moment][satellite];
    row.dataset.number = fleet.numbers[satellite];
    for (const text of [data.satelliteNames[row.dataset.number], written(cells[satellite], 0, ""), watts(powerW), ""]) {
      row.insertCell().textContent = text;
    }
    const [swatch, bar] = ["i", "b"].map((tag) => document.createElement(tag));
    swatch.style.background = bar.style.background = colourOf(fleet, satellite);
    bar.style.width = `${(100 * powerW) / algorithm.topW}%`;
    row.firstChild.className = "text";
    row.firstChild.prepend(swatch);
    row.lastChild.append(bar);
  }
}

function draw() {
  const moment = slider.valueAsNumber;
  const algorithm = algorithms[byId("algorithm").selectedIndex];
  drawRoster(algorithm, moment);
  drawMap();
  const readings = {
    ...readingsOf(algorithm, moment),
    satellites: written(data.fleets[moment].numbers.length, 0, ""),
    unserved: written(data.unserved[moment], 0, ""),
  };
  if (data.excludedColour) readings.excluded = written(ownersAt(moment).filter((own) => own === EXCLUDED).length, 0, "");
  for (const [id, text] of Object.entries(readings)) byId(id).textContent = text;
  slider.setAttribute("aria-valuetext", `${readings.time}, satellites: ${readings.satellites}`);
}

/** A diamond lies over the cells, which are often another satellite's. */
function satelliteAt(event) {
  const at = shareOf(canvas, event).map((share) => share * SIDE);
  const diamonds = fleetNow().placesKm.map((placeKm) => pinned(placeKm).at);
  const cell = nearest(centres, at, (index) => Math.max(data.radiiKm[index] * scale, 5));
  const satellite = nearest(diamonds, at, () => DIAMOND_REACH) ?? ownersAt(slider.valueAsNumber)[cell];
  return fleetNow().numbers[satellite] ?? null;
}

const roster = document.querySelector(".roster");
picked.follow(canvas, satelliteAt);
picked.follow(roster, (event) => {
  const number = event.target.closest("tr")?.dataset.number;
  return number === undefined ? null : Number(number);
});
roster.addEventListener("keydown", (event) => {
  if (KEY_STEPS[event.key]) roster.querySelector(".picked")?.scrollIntoView({ block: "nearest" });
});
if (data.rain) byId("rain-scale").style.background = `linear-gradient(to right, ${data.rain.colours.slice(1)})`;
addEventListener("resize", drawMap);
const mostSatellites = Math.max(...data.fleets.map((fleet) => fleet.numbers.length), 1);
start(data.fleets.map((fleet) => fleet.numbers.length / mostSatellites));
