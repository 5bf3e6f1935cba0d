// A tile for each zone and subject.

import { byId, fill, showList } from "./dom.js";

const PRESENCE = { occupied: "● Occupied", empty: "○ Empty", unknown: "? Presence unknown" };
const MARKS = { open: "▲ ALERT", acknowledged: "✓ Alert" };
const TREND_HEIGHT = 30;
const MIN_AXIS_BPM = 30; // a narrower axis would make noise look like an event
const LONG_NAME = 12; // letters; such a name is set smaller, since its end may be what tells it from the next
const SHAPE = 1.6; // a tile's width over its height
const WIDTH_PX = { least: 165, most: 760 };

const grid = byId("tiles");

function wavePath(levels) {
  const points = levels.map((level, index) => [index + 30 - levels.length, 7 - level]);
  const curves = points.slice(1, -1).map(([x, y], index) => `Q${x},${y} ${x + 0.5},${(y + points[index + 2][1]) / 2}`);
  return points.length ? `M${points[0]}${curves.join("")}` : "";
}

/** No line is drawn across a gap. */
function trendPath(trend, low, high) {
  const axis = Math.max(1.2 * (high - low), MIN_AXIS_BPM);
  const y = (bpm) => (TREND_HEIGHT * (0.5 - (bpm - (low + high) / 2) / axis)).toFixed(1);
  return trend.map((bpm, x) => (bpm === null ? "" : `${trend[x - 1] ? "L" : "M"}${x},${y(bpm)}h0`)).join("");
}

function showSign(element, sign) {
  const value = sign?.value ?? null;
  fill(element, { value: value === null ? "" : String(Math.round(value)), why: sign?.reason ?? "" });
}

function showTile(element, { tile, alert }) {
  const rates = tile.trend.filter((bpm) => bpm !== null);
  const [low, high] = [Math.min(...rates), Math.max(...rates)];
  const place = tile.is_zone ? (PRESENCE[tile.presence] ?? "") : `● In view of ${tile.camera}`;
  const isIrregular = tile.vitals.rhythm?.value === "irregular";
  element.href = `#${new URLSearchParams({ subject: tile.subject, ...(tile.is_zone ? {} : { session: tile.session }) })}`;
  element.title = tile.subject;
  element.querySelector(".name").classList.toggle("long", tile.subject.length > LONG_NAME);
  element.dataset.alert = alert;
  element.classList.toggle("blank", !tile.timestamp);
  fill(element, {
    name: tile.subject,
    mark: MARKS[alert] ?? "",
    reason: tile.reason,
    presence: place,
    range: rates.length ? `♥ ${low === high ? low : `${low}–${high}`}, 5 min` : "",
    label: isIrregular ? "♥ Seems irregular" : "♥ Pulse",
  });
  showSign(element.querySelector(".pulse"), tile.vitals.heart_rate);
  showSign(element.querySelector(".breathing"), tile.vitals.breathing_rate);
  element.querySelector(".wave path").setAttribute("d", wavePath(tile.wave));
  element.querySelector(".trend path").setAttribute("d", trendPath(tile.trend, low, high));
}

/** The largest tiles that all fit on the screen. Where even the smallest do not, the page scrolls. */
function fit() {
  const { clientWidth: width, childElementCount: count } = grid;
  const height = innerHeight - (grid.getBoundingClientRect().top + scrollY) - document.querySelector("footer").offsetHeight;
  const most = Math.max(Math.floor(width / WIDTH_PX.least), 1);
  const size = (columns) => Math.min(width / columns, (SHAPE * height) / Math.ceil(count / columns), WIDTH_PX.most);
  const choices = Array.from({ length: most }, (_, index) => index + 1);
  const best = choices.reduce((one, other) => (size(other) > size(one) ? other : one));
  const doesFit = size(best) >= WIDTH_PX.least;
  const columns = doesFit ? best : most;
  const rowPx = doesFit ? Math.min(height / Math.ceil(count / columns), (1.2 * size(best)) / SHAPE) : (1.2 * width) / most / SHAPE;
  grid.style.setProperty("--columns", columns);
  grid.style.setProperty("--row", `${Math.floor(rowPx)}px`);
}

export function showTiles(tiles, alerts) {
  const items = tiles.map((tile) => {
    const own = alerts.filter((each) => each.subject === tile.subject && (tile.is_zone || each.session === tile.session));
    return { tile, alert: own.some((each) => !each.acknowledged_at) ? "open" : own.length ? "acknowledged" : "" };
  });
  items.sort((one, other) => Boolean(other.alert) - Boolean(one.alert));
  showList(grid, "tile", items, ({ tile }) => `${tile.session} ${tile.subject}`, showTile);
  fit();
}

addEventListener("resize", fit);
