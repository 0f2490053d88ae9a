// Polls the receiver's state and draws it. Payloads come from strangers: they only ever become `textContent`.

/**
 * @typedef {{payload: string, text?: string, user?: number, time: number, snr_db: number, cfo_hz: number,
 *   offset_hz?: number, freq_hz?: number, bursts?: number, address?: string, counter?: number,
 *   authenticated?: boolean}} Burst
 * @typedef {{offset_hz: number, freq_hz: number | null, messages: number, noise_dbfs: number | null}} Channel
 * @typedef {{fragments: number, delivered: number, expired: number, forged: number, unknown: number,
 *   unauthenticated: number, replayed: number, encrypted: number}} Packets
 * @typedef {{channel: number, bins: number, start_s: number, end_s: number, levels_db: number[]}} Strip
 * @typedef {{start_s: number, end_s: number, strips: Strip[], bursts: Burst[]}} Waterfall
 * @typedef {{messages: number, snr_db_sum: number}} Second
 * @typedef {{profile: string, access: string, bandwidth_hz: number, frequency_hz: number | null, antennas: number,
 *   burst_s: number, max_cfo_hz: number, span_hz: number}} Scene
 * @typedef {{gateway: string, messages: number, gaps: number, samples_clipped: number, segments_hurried: number,
 *   segments_dropped: number, noise_dbfs: number | null, recent_load: number, latency: {p99_ms: number} | null,
 *   input: "ok" | "flat" | "stalled" | "reopening", behind: boolean, mqtt?: {connected: boolean},
 *   recording?: {trouble: string | null}, channels?: Channel[], packets: Packets}} Stats
 * @typedef {{scene: Scene, stats: Stats,
 *   board: {waterfall: Waterfall | null, latest: Burst[], history: Second[]}}} State
 */

const POLL_MS = 1000;
const TIMEOUT_MS = 5000;
const HISTORY_S = 60;
/** Rate and SNR are means over this many seconds. */
const RECENT_S = 5;
const LANE_PX = 20;
/** A crowd's further bursts are only outlined in the waterfall. */
const MOST_LANES = 10;
/** Each of several channels gets this much of the waterfall's height, as far as it may grow. */
const CHANNEL_PX = 44;
const WATERFALL_PX = { least: 210, most: 640 };
/** Room under a chart for its time axis. */
const FOOT_PX = 22;
/** The waterfall's colours span at least this much, so that noise alone stays dark. */
const LEAST_RANGE_DB = 14;
/** From noise to the strongest signal; lightness rises all the way. */
const COLOURS = [[10, 14, 30], [44, 38, 112], [134, 50, 132], [226, 96, 84], [253, 231, 160]];

/** @type {State | undefined} */
let shown;
let paused = false;

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} name A custom property of the style sheet. */
function styled(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * @param {number | null | undefined} value
 * @param {number} decimals
 * @param {string} [unit]
 */
function figure(value, decimals, unit = "") {
  if (value === null || value === undefined || !Number.isFinite(value)) return "–";
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }) + unit;
}

/** @param {{offset_hz?: number, freq_hz?: number | null}} channel */
function channelName({ offset_hz = 0, freq_hz }) {
  return freq_hz ? `${Number((freq_hz / 1e6).toFixed(6))} MHz` : signedKilohertz(offset_hz);
}

/** @param {number} hz */
function signedKilohertz(hz) {
  return `${hz > 0 ? "+" : ""}${Number((hz / 1e3).toFixed(3))} kHz`;
}

/**
 * Clears a canvas and sizes it for the screen. The context then works in CSS pixels.
 * @param {string} id
 */
function blankCanvas(id) {
  const canvas = /** @type {HTMLCanvasElement} */ (element(id));
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.fillStyle = styled("faint");
  pen.textBaseline = "middle";
  return { pen, width, height: height - FOOT_PX };
}

/**
 * The least of 1, 2 and 5 times a power of ten that reaches `value`.
 * @param {number} value
 */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= value) ?? 10);
}

/** @param {number} share From 0 to 1. */
function colour(share) {
  const position = Math.min(Math.max(share, 0), 1) * (COLOURS.length - 1);
  const below = Math.min(Math.floor(position), COLOURS.length - 2);
  return COLOURS[below].map((low, part) => low + (position - below) * (COLOURS[below + 1][part] - low));
}

/**
 * @param {Strip} strip
 * @param {number} rangeDb
 */
function stripImage(strip, rangeDb) {
  const { bins } = strip;
  const columns = strip.levels_db.length / bins;
  const image = new ImageData(columns, bins);
  strip.levels_db.forEach((level, cell) => {
    const pixel = (bins - 1 - (cell % bins)) * columns + Math.floor(cell / bins);
    image.data.set([...colour(level / rangeDb), 255], 4 * pixel);
  });
  const canvas = new OffscreenCanvas(columns, bins);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/**
 * Stacks several channels, the highest on top.
 * @param {Waterfall} waterfall
 * @param {Scene} scene
 * @param {Channel[]} channels None for a single one.
 */
function drawWaterfall(waterfall, scene, channels) {
  const wantedPx = Math.min(channels.length * CHANNEL_PX + FOOT_PX, WATERFALL_PX.most);
  element("waterfall").style.height = `${Math.max(wantedPx, WATERFALL_PX.least)}px`;
  const { pen, width, height } = blankCanvas("waterfall");
  const left = parseFloat(styled("axis"));
  const lengthS = waterfall.end_s - waterfall.start_s;
  const x = (/** @type {number} */ timeS) => left + ((width - left) * (timeS - waterfall.start_s)) / lengthS;
  const rowPx = height / Math.max(channels.length, 1);
  const row = (offsetHz = 0) => channels.filter((channel) => channel.offset_hz > offsetHz + 0.5).length;
  const y = (/** @type {number} */ hz, offsetHz = 0) => rowPx * (row(offsetHz) + 0.5 - hz / scene.span_hz);

  pen.textAlign = "right";
  const edgeHz = Math.max(scene.bandwidth_hz / 2, scene.max_cfo_hz);
  for (const hz of channels.length > 0 ? [] : [-edgeHz, 0, edgeHz]) {
    pen.fillText(signedKilohertz(hz), left - 6, y(hz));
  }
  for (const channel of channels.filter(({ offset_hz }) => row(offset_hz) % Math.ceil(12 / rowPx) === 0)) {
    pen.fillText(channelName(channel), left - 6, y(0, channel.offset_hz), left - 6);
  }
  pen.textAlign = "left";
  const stepMs = roundUp((1e3 * lengthS * 80) / (width - left));
  for (let tick = 0; x(waterfall.start_s + (tick * stepMs) / 1e3) < width - 40; tick += 1) {
    const label = `${Number((tick * stepMs).toPrecision(6))} ms`;
    pen.fillText(label, x(waterfall.start_s + (tick * stepMs) / 1e3), height + FOOT_PX / 2);
  }

  pen.rect(left, 0, width - left, height);
  pen.clip();
  const levels = waterfall.strips.flatMap((strip) => strip.levels_db);
  const rangeDb = levels.reduce((most, level) => Math.max(most, level), LEAST_RANGE_DB);
  for (const strip of waterfall.strips) {
    const top = y(scene.span_hz / 2, channels[strip.channel]?.offset_hz);
    pen.drawImage(stripImage(strip, rangeDb), x(strip.start_s), top, x(strip.end_s) - x(strip.start_s), rowPx);
  }
  for (const burst of waterfall.bursts) {
    const top = y(burst.cfo_hz + scene.bandwidth_hz / 2, burst.offset_hz);
    pen.strokeStyle = styled(kind(burst, waterfall, scene));
    pen.strokeRect(x(burst.time), top, x(burst.time + scene.burst_s) - x(burst.time), (rowPx * scene.bandwidth_hz) / scene.span_hz);
  }
}

/**
 * @param {Burst} burst
 * @param {Waterfall} waterfall
 * @param {Scene} scene
 */
function kind(burst, waterfall, scene) {
  const carrierHz = (/** @type {Burst} */ { offset_hz = 0, cfo_hz }) => offset_hz + cfo_hz;
  const overlaps = (/** @type {Burst} */ other) =>
    Math.abs(other.time - burst.time) < scene.burst_s && Math.abs(carrierHz(other) - carrierHz(burst)) < scene.bandwidth_hz;
  return waterfall.bursts.some((other) => other !== burst && overlaps(other)) ? "collided" : "alone";
}

/**
 * Lays each decoded burst under its place in the waterfall, those that collided one below the other.
 * @param {Waterfall} waterfall
 * @param {Scene} scene
 */
function showBursts(waterfall, scene) {
  const lengthS = waterfall.end_s - waterfall.start_s;
  /** @type {number[]} */
  const laneEnds = [];
  const bars = waterfall.bursts.map((burst) => {
    const free = laneEnds.findIndex((endS) => endS <= burst.time);
    const lane = free < 0 ? laneEnds.length : free;
    laneEnds[lane] = burst.time + scene.burst_s;
    const bar = document.createElement("div");
    bar.className = kind(burst, waterfall, scene);
    bar.textContent = burst.text ?? burst.payload;
    bar.title = `${burst.payload}: ${figure(burst.snr_db, 1, " dB")}, ${figure(burst.cfo_hz, 0, " Hz")}`;
    bar.hidden = lane >= MOST_LANES;
    bar.style.top = `${lane * LANE_PX}px`;
    bar.style.left = `${(100 * (burst.time - waterfall.start_s)) / lengthS}%`;
    bar.style.width = `${(100 * scene.burst_s) / lengthS}%`;
    return bar;
  });
  const lanes = element("bursts");
  lanes.replaceChildren(...bars);
  // It only grows, so that the page below does not jump at every poll.
  lanes.style.height = `${Math.max(lanes.clientHeight, Math.min(laneEnds.length, MOST_LANES) * LANE_PX)}px`;
  const collided = bars.filter((bar) => bar.className === "collided").length;
  const span = `${figure(1e3 * lengthS, 0, " ms")} from ${figure(waterfall.start_s, 3, " s")}`;
  element("caption").textContent = `${span}: ${bars.length} decoded, ${collided} of them from collisions`;
}

/** @param {Second[]} history */
function drawHistory(history) {
  const { pen, width, height } = blankCanvas("history");
  const [left, top] = [40, 8];
  const most = 2 * roundUp(Math.max(2, ...history.map((second) => second.messages)) / 2);
  const y = (/** @type {number} */ count) => height - ((height - top) * count) / most;
  pen.fillText(`${HISTORY_S} s ago`, left, height + FOOT_PX / 2);
  pen.textAlign = "right";
  pen.fillText("now", width, height + FOOT_PX / 2);
  for (const count of [0, most / 2, most]) {
    pen.fillStyle = styled("faint");
    pen.fillText(figure(count, 0), left - 6, y(count));
    pen.fillStyle = styled("line");
    pen.fillRect(left, y(count), width - left, 1);
  }
  pen.fillStyle = styled("alone");
  const pitch = (width - left) / HISTORY_S;
  history.forEach(({ messages }, index) => {
    pen.fillRect(width - (history.length - index) * pitch, y(messages), 0.75 * pitch, height - y(messages));
  });
}

/**
 * @param {string[]} numbers
 * @param {string[]} texts
 */
function tableRow(numbers, texts) {
  const row = document.createElement("tr");
  for (const textContent of numbers) Object.assign(row.insertCell(), { textContent });
  for (const textContent of texts) Object.assign(row.insertCell(), { textContent, className: "text" });
  return row;
}

/** @param {Burst} burst */
function packetName({ bursts, address, counter, authenticated }) {
  if (address !== undefined) return `${address} #${counter}${authenticated ? " ✓" : ""}`;
  return bursts === undefined ? "" : `${bursts} bursts`;
}

/** @param {Burst[]} latest */
function showLatest(latest) {
  /** @type {[string, keyof Burst, (burst: Burst) => string][]} */
  const optional = [
    ["channel", "offset_hz", channelName],
    ["user", "user", (burst) => String(burst.user)],
    ["packet", "bursts", packetName],
  ];
  for (const [id, field] of optional) element(id).hidden = latest.every((burst) => burst[field] === undefined);
  const rows = latest.map((burst) => {
    const numbers = [burst.time.toFixed(4), burst.snr_db.toFixed(1), burst.cfo_hz.toFixed(0)];
    const others = optional.flatMap(([id, , cell]) => (element(id).hidden ? [] : [cell(burst)]));
    const row = tableRow([...numbers, ...others], [burst.payload, burst.text ?? ""]);
    row.title = burst.text ?? burst.payload;
    return row;
  });
  element("latest").replaceChildren(...rows);
}

/** @param {Stats} stats */
function showCounts({ channels = [], packets }) {
  const byFrequency = [...channels].sort((a, b) => b.offset_hz - a.offset_hz);
  element("channels").replaceChildren(
    ...byFrequency.map((channel) =>
      tableRow([channelName(channel), figure(channel.messages, 0), figure(channel.noise_dbfs, 1)], []),
    ),
  );
  element("channel-counts").hidden = channels.length === 0;
  const counts = Object.entries({
    Delivered: packets.delivered,
    "Expired, unfinished": packets.expired,
    Forged: packets.forged,
    "From an unknown address": packets.unknown,
    Unauthenticated: packets.unauthenticated,
    Replayed: packets.replayed,
    "Encrypted, with no keys here": packets.encrypted,
  });
  element("packets").replaceChildren(...counts.map(([name, count]) => tableRow([name, figure(count, 0)], [])));
  element("packet-counts").hidden = packets.fragments + packets.unauthenticated === 0;
}

/** @param {State} state */
function showFigures({ scene, stats, board }) {
  const recent = board.history.slice(-RECENT_S);
  const messages = recent.reduce((sum, second) => sum + second.messages, 0);
  const place = scene.frequency_hz === null ? [] : [channelName({ freq_hz: scene.frequency_hz })];
  if (stats.channels) place.push(`${stats.channels.length} channels`);
  const antennas = `${scene.antennas} antenna${scene.antennas === 1 ? "" : "s"}`;
  const troubles = Object.entries({
    "Gaps in the stream": stats.gaps,
    "Clipped samples": stats.samples_clipped,
    "Segments decoded with less effort": stats.segments_hurried,
    "Segments dropped": stats.segments_dropped,
  }).flatMap(([name, count]) => (count > 0 ? [`${name}: ${figure(count, 0)}`] : []));
  if (stats.input === "flat") troubles.push("The input gives only one value");
  if (stats.input === "stalled") troubles.push("No samples are coming");
  if (stats.input === "reopening") troubles.push("The radio is being reopened");
  if (stats.behind) troubles.push("Decoding is behind");
  if (stats.recording?.trouble) troubles.push("Nothing is being recorded");
  if (stats.mqtt?.connected === false) troubles.push("The MQTT broker is away");
  const texts = {
    gateway: stats.gateway,
    scene: [...place, `${scene.bandwidth_hz / 1e3} kHz`, scene.profile, `${scene.access} access`, antennas].join(" · "),
    messages: figure(stats.messages, 0),
    rate: figure(messages / recent.length, messages < 10 * recent.length ? 1 : 0, " /s"),
    snr: figure(recent.reduce((sum, second) => sum + second.snr_db_sum, 0) / messages, 1, " dB"),
    noise: figure(stats.noise_dbfs, 1, " dBFS"),
    load: figure(100 * stats.recent_load, 0, "%"),
    latency: figure(stats.latency?.p99_ms, 0, " ms"),
    trouble: troubles.join(" · "),
  };
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
  element("trouble").hidden = troubles.length === 0;
  document.title = `Throng: ${stats.gateway}`;
}

function show() {
  if (!shown) return;
  const { scene, stats, board } = shown;
  showFigures(shown);
  showCounts(stats);
  showLatest(board.latest);
  drawHistory(board.history);
  if (board.waterfall) {
    drawWaterfall(board.waterfall, scene, stats.channels ?? []);
    showBursts(board.waterfall, scene);
  }
}

async function poll() {
  /** @type {State | undefined} */
  const state = await fetch("state", { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json())
    .catch(() => undefined);
  setTimeout(poll, POLL_MS);
  element("link").textContent = state ? "live" : "the receiver does not answer";
  element("link").classList.toggle("lost", !state);
  if (state && !paused) {
    shown = state;
    show();
  }
}

element("pause").addEventListener("click", () => {
  paused = !paused;
  Object.assign(element("pause"), { textContent: paused ? "Resume" : "Pause", ariaPressed: String(paused) });
});
addEventListener("resize", show);
poll();
