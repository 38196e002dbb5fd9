// The slider: draws one moment of the data that slider.py packs. Names reach the page as textContent alone.

const PALEST = 0.08;
const SHADED_BY_TIME = byId("shading").textContent;
const upTo = (count) => [...Array(count).keys()];
const pickedSlot = new Choice(() => upTo(data.slots), draw);
const pickedUser = new Choice(() => upTo(users), draw);
const shown = new Map(); // each shape's latest paint

const algorithms = data.algorithms.map((own) => ({
  ...own,
  fates: unpack(own.fates),
  sinrDb: new Int8Array(unpack(own.sinrDb).buffer),
  patterns: unpack(own.patterns),
  levels: own.levels && unpack(own.levels),
}));

// Maps

const isCrowded = data.outlinesKm.length > 0; // then the cells are shaded, and only a few beams have contours

/** What colours and shades each beam, in both maps. Footprints that pile up are shaded less. */
function paintsOf(algorithm, depths, footprints) {
  const paling = isCrowded ? 1.6 : overlap(footprints) ** -0.7;
  return depths.map((depth, beam) => {
    const own = data.paint.colours[data.paint.groups[beam]];
    return { fill: own ?? algorithm.colour, edge: own ?? "", opacity: depth && (0.15 + 0.4 * depth) * paling };
  });
}

/** The picture runs from -100 to 100, with north up. */
function makeMap(svg, reachKm) {
  const scale = 100 / reachKm;
  const place = ([east, north]) => [(east - data.middleKm[0]) * scale, (data.middleKm[1] - north) * scale];
  const outline = (points) => points.map((point) => place(point).map((part) => part.toFixed(2))).join(" ");
  const ground = add(svg, "g", { class: "cells" });
  const cells = data.outlinesKm.map((points) => add(ground, "polygon", { points: outline(points) }));
  const layer = add(svg, "g", { class: isCrowded ? "footprints few" : "footprints" });
  const shapes = data.contoured.map(() => add(layer, "polygon"));
  const uncovered = add(svg, "g", { class: "uncovered" });
  for (const points of data.uncoveredKm) add(uncovered, "polygon", { points: outline(points) });
  const marks = add(svg, "g");
  const power = 10 ** Math.floor(Math.log10(reachKm / 2));
  const barKm = [5, 2, 1].map((step) => step * power).find((km) => km <= reachKm / 2);
  add(svg, "path", { class: "bar", d: `M-93 90v3h${barKm * scale}v-3` });
  add(svg, "text", { x: -93, y: 87 }).textContent = `${+barKm.toPrecision(1)} km`;
  const arrow = add(svg, "path", { class: "arrow", d: "M0-98l3.5 9-3.5-2-3.5 2z" });
  return { scale, cells, shapes, marks, arrow, place, outline };
}

/** Of many cells, most look as they did a moment before, and restyling them would take longest. */
function shade(shape, paint) {
  const look = Object.values(paint).join();
  if (shown.get(shape) === look) return;
  shown.set(shape, look);
  set(shape, { fill: paint.fill, "fill-opacity": paint.opacity });
  shape.style.setProperty("--edge", paint.edge);
}

function drawMap(map, state, footprints, paints) {
  map.cells.forEach((cell, beam) => shade(cell, paints[beam]));
  map.shapes.forEach((shape, i) => {
    set(shape, { points: map.outline(footprints[i] ?? []) });
    if (!isCrowded) shade(shape, paints[data.contoured[i]]);
  });
  const turnDeg = footprints.length ? (Math.atan2(state[0], state[1]) * 180) / Math.PI : 0;
  const aside = footprints.length && Math.hypot(state[0], state[1]) > 0.02 * state[2];
  set(map.arrow, { transform: `rotate(${turnDeg})`, visibility: aside ? "visible" : "hidden" });
}

/** About how many footprints lie on one place. Each is shaded less when they pile up. */
function overlap(footprints) {
  const areaKm2 = (points) =>
    Math.abs(points.reduce((area, [x, y], i) => area + x * points.at(i - 1)[1] - y * points.at(i - 1)[0], 0)) / 2;
  return footprints.length ? Math.min(Math.max(areaKm2(footprints.at(-1)) / data.spacingKm ** 2, 1), beams) : 1;
}

const near = makeMap(byId("map"), data.reachKm);
const wide = makeMap(byId("wide"), data.wideReachKm);
const half = data.reachKm * wide.scale;
add(wide.marks, "rect", { class: "bar", x: -half, y: -half, width: 2 * half, height: 2 * half });

// Users

const mostR = Math.max(0.2 * data.spacingKm * near.scale, isCrowded ? 0.45 : 2.1); // so that the cells show
const r = Math.min(Math.max(14 / Math.sqrt(users), 0.7), 2.1, mostR);
const disc = `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const SHAPES = {
  waiting: `M0 ${-1.4 * r}L${1.4 * r} 0 0 ${1.4 * r} ${-1.4 * r} 0z`,
  dropped: `M${-r} ${-r}L${r} ${r}M${-r} ${r}L${r} ${-r}`,
};
const dots = data.placesKm.map((place) => {
  const mark = add(near.marks, "path", { transform: `translate(${near.place(place)})` });
  return { mark, tip: add(mark, "title") };
});
near.marks.style.setProperty("--size", r);
const ring = add(near.marks, "circle", { class: "bar", r: r + 2 });

function drawUsers(algorithm, moment) {
  const bySinr = byId("colouring").value === "sinr";
  dots.forEach(({ mark, tip }, user) => {
    const sinrDb = algorithm.sinrDb[moment * users + user];
    const lit = sinrDb !== NO_SINR;
    const kind = bySinr ? (lit ? "measured" : "idle") : FATES[algorithm.fates[moment * users + user]];
    set(mark, { class: `user ${kind}`, d: SHAPES[kind] ?? disc });
    mark.style.fill = kind === "measured" ? sinrColour(sinrDb) : "";
    tip.textContent = `${data.names[user]}: ${lit ? `SINR ${sinrDb} dB` : "not lit"}`;
  });
  const picked = dots[pickedUser.value];
  set(ring, { transform: picked?.mark.getAttribute("transform") ?? "", visibility: picked ? "visible" : "hidden" });
  byId("pointed").textContent = picked?.tip.textContent ?? "";
  byId("service-key").hidden = bySinr;
  byId("sinr-key").hidden = !bySinr;
}

// The pattern

const grid = set(byId("pattern"), { viewBox: `0 0 ${data.slots} ${beams}` });
if (isCrowded) grid.style.shapeRendering = "auto"; // or beams thinner than a pixel would drop out
const pointed = add(grid, "rect", { class: "pointed", width: 1, height: beams });
const cells = add(grid, "path");
const shaded = add(grid, "g"); // for shares of power, a path for each shade
const rules = (count, rule) => (count <= 40 ? Array.from({ length: count }, (_, i) => rule(i)).join("") : "");
add(grid, "path", {
  class: "rules",
  d: rules(data.slots, (slot) => `M${slot} 0V${beams}`) + rules(beams, (beam) => `M0 ${beam}H${data.slots}`),
});

/** For each beam, whether it is lit in each slot. */
function patternOf(algorithm, moment) {
  const bytes = algorithm.patterns.subarray(moment * Math.ceil((beams * data.slots) / 8));
  const bit = (index) => (bytes[index >> 3] >> (7 - (index & 7))) & 1;
  return data.centresKm.map((_, beam) => Array.from({ length: data.slots }, (_, slot) => bit(beam * data.slots + slot)));
}

/** For each beam, its share of full power in each slot. */
function sharesOf(algorithm, moment, pattern) {
  const level = (beam, slot) => algorithm.levels[(moment * beams + beam) * data.slots + slot];
  return pattern.map((row, beam) => row.map((lit, slot) => lit * data.leastShare ** (1 - level(beam, slot) / 255)));
}

/** A share's shade, which follows its logarithm. Only a dark beam has 0. */
const depthOf = (share) => share && 1 - ((1 - PALEST) * Math.log(share)) / Math.log(data.leastShare);
const sum = (values) => values.reduce((a, b) => a + b);

/** Each beam's shade on the maps: by its share while it is lit, or else by the time for which it is. */
function depthsOf(pattern, shares) {
  if (!shares) return pattern.map((row) => row[pickedSlot.value] ?? sum(row) / data.slots);
  return shares.map((row, beam) => depthOf(row[pickedSlot.value] ?? sum(row) / (sum(pattern[beam]) || 1)));
}

function drawPattern(pattern, shares, colour) {
  const square = (beam, slot) => `M${slot} ${beam}h1v1h-1z`;
  const switched = shares ? [] : pattern.flatMap((row, beam) => row.map((lit, slot) => (lit ? square(beam, slot) : "")));
  set(cells, { d: switched.join(""), fill: colour });
  const byDepth = new Map();
  shares?.forEach((row, beam) =>
    row.forEach((share, slot) => {
      const depth = depthOf(share).toFixed(2);
      if (share) byDepth.set(depth, (byDepth.get(depth) ?? "") + square(beam, slot));
    }),
  );
  shaded.replaceChildren();
  for (const [depth, d] of byDepth) add(shaded, "path", { d, fill: colour, "fill-opacity": depth });
  set(pointed, { x: pickedSlot.value ?? -1 });
}

function drawShareKey(algorithm) {
  const palest = `color-mix(in srgb, ${algorithm.colour} ${100 * PALEST}%, white)`;
  byId("share-scale").style.background = `linear-gradient(to right, ${palest}, ${algorithm.colour})`;
  byId("share-key").hidden = !algorithm.levels;
  byId("shading").textContent = algorithm.levels ? "the beam's share of power while it is lit" : SHADED_BY_TIME;
}

// All together

function draw() {
  const moment = slider.valueAsNumber;
  const algorithm = algorithms[byId("algorithm").selectedIndex];
  const state = data.states[moment];
  const aimsKm = data.contoured.map((beam) => data.centresKm[beam]); // the central beam is last
  const footprints = state[0] === null ? [] : footprintsKm(state, aimsKm, data.contour, data.earthRadiusKm);
  const pattern = patternOf(algorithm, moment);
  const shares = algorithm.levels && sharesOf(algorithm, moment, pattern);
  const paints = paintsOf(algorithm, depthsOf(pattern, shares), footprints);
  for (const map of [near, wide]) drawMap(map, state, footprints, paints);
  drawUsers(algorithm, moment);
  drawPattern(pattern, shares, algorithm.colour);
  const readings = {
    ...readingsOf(algorithm, moment),
    satellite: data.satellites ? data.satellites[moment] || "none" : written(data.azimuthDeg[moment], 0, "°"),
    slot: pickedSlot.value === null ? "" : `slot ${pickedSlot.value}`,
    length: footprints.length ? `The central beam is ${written(lengthKm(footprints.at(-1)), 0, " km")} long.` : "",
  };
  if (data.leastShare) {
    drawShareKey(algorithm);
    readings.radiated = watts(algorithm.radiatedW[moment]);
  }
  for (const [id, text] of Object.entries(readings)) byId(id).textContent = text;
  slider.setAttribute("aria-valuetext", `${readings.time}, elevation ${readings.elevation}`);
}

pickedSlot.follow(grid, (event) => {
  const slot = Math.floor(shareOf(grid, event)[0] * data.slots);
  return Math.min(Math.max(slot, 0), data.slots - 1);
});
pickedUser.follow(byId("map"), (event) => {
  const place = shareOf(byId("map"), event).map((share) => 200 * share - 100);
  return nearest(data.placesKm.map(near.place), place, () => 6);
});
start(data.elevationDeg.map((deg) => (deg ?? 0) / 90));
