// What both sliders share: the data, the controls and the readings. Each has a `draw` of its own.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("moments").textContent);
const slider = byId("moment");
const [beams, users, moments] = [data.centresKm.length, data.placesKm.length, data.timeS.length];
const FATES = ["idle", "served", "waiting", "dropped"];
const NO_SINR = -128;
const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
const PLAY_MS = 15000;
let player = null;

const unpack = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, tag, attributes = {}) {
  return set(parent.appendChild(document.createElementNS(parent.namespaceURI, tag)), attributes);
}

function written(value, decimals, unitName) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value === null ? "–" : value.toLocaleString("en", digits) + unitName;
}

function sinrColour(sinrDb) {
  const [least, greatest] = data.sinrRangeDb;
  const place = Math.min(Math.max((sinrDb - least) / (greatest - least), 0), 0.999) * (VIRIDIS.length - 1);
  const [below, above] = VIRIDIS.slice(Math.floor(place));
  return `color-mix(in srgb, ${above} ${Math.round(100 * (place % 1))}%, ${below})`;
}

byId("sinr-scale").style.background = `linear-gradient(to right, ${VIRIDIS})`;
byId("sinr-least").textContent = data.sinrRangeDb[0];
byId("sinr-greatest").textContent = `${data.sinrRangeDb[1]} dB`;

function play(on) {
  clearInterval(player);
  player = on ? setInterval(step, Math.min(Math.max(PLAY_MS / moments, 40), 400)) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function step() {
  slider.value = (slider.valueAsNumber + 1) % moments;
  draw();
}

const watts = (powerW) => written(powerW, powerW < 10 ? 2 : 0, " W");

/** The text of each reading, by its element's id. */
function readingsOf(algorithm, moment) {
  const loss = algorithm.lossRatio[moment];
  return {
    whose: algorithm.name,
    time: written(data.timeS[moment], 0, " s"),
    elevation: written(data.elevationDeg[moment], 1, "°"),
    power: watts(algorithm.powerW[moment]),
    outage: written(100 * algorithm.outage[moment], 1, " %"),
    throughput: written(algorithm.mbps[moment], 0, " Mbit/s"),
    loss: written(loss === null ? null : 100 * loss, 1, " %"),
  };
}

/** Behind the slider stands a shape with these heights, from 0 to 1. */
function start(heights) {
  const profile = heights.map((height, i) => `L${i / Math.max(moments - 1, 1)} ${1 - height}`);
  set(byId("profile").firstElementChild, { d: `M0 1${profile.join("")}V1z` });
  slider.disabled = byId("play").disabled = moments < 2;
  for (const kind of ["pointerdown", "input"]) slider.addEventListener(kind, () => play(false));
  addEventListener("pageshow", draw); // a browser may have put back the controls of an earlier visit
  byId("play").addEventListener("click", () => play(player === null));
  for (const control of document.querySelectorAll(".controls input, .controls select")) {
    control.addEventListener("input", draw);
  }
  draw();
}
