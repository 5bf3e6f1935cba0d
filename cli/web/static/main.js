// The board: puts each event on the page, and takes the numbers off when there is none.

import { showAlerts } from "./alerts.js";
import { byId, fill, setText, showList } from "./dom.js";
import "./history.js";
import { sound } from "./sound.js";
import { follow } from "./stream.js";
import { showTiles } from "./tiles.js";

const KINDS = { demo: "Demo: simulated people", replay: "Replay of a recording" };
const NOTHING = { not_live: [], trouble: [], kind: "", alerts: [], tiles: [], cameras: [] };

let last = NOTHING;

function showCamera(element, camera) {
  const isLive = camera.state === "live";
  const dropped = camera.dropped ? `, ${camera.dropped} dropped` : "";
  const detail = camera.detail ? `: ${camera.detail}` : "";
  element.classList.toggle("fault", !isLive);
  fill(element, {
    name: `${isLive ? "✓" : "⚠"} Camera ${camera.camera}`,
    state: (isLive ? `${camera.fps.toFixed(0)} fps${dropped}` : camera.state) + detail,
  });
}

function show(board) {
  last = board;
  const isLive = !board.not_live.length;
  const hasNumbers = board.tiles.some((tile) => tile.timestamp);
  const waiting = board.alerts.filter((alert) => !alert.acknowledged_at).length;
  const notices = [...board.not_live.map((line) => `⚠ NOT LIVE. ${line}`), ...board.trouble.map((line) => `⚠ ${line}`)];
  const isWell = !notices.length && board.cameras.every((camera) => camera.state === "live");
  document.title = `${waiting ? `▲ ${waiting} ` : ""}${isLive ? "" : "Not live: "}Pulseward`;
  document.body.dataset.state = isWell ? "well" : "fault";
  setText(byId("state"), isLive ? (isWell ? "● Live" : "⚠ Live, with faults") : hasNumbers ? "⚠ Partly live" : "⚠ Not live");
  setText(byId("kind"), KINDS[board.kind] ?? "");
  showList(byId("notices"), "notice", notices, (line) => line, setText);
  showAlerts(board.alerts);
  showList(byId("cameras"), "camera", board.cameras, (camera) => camera.camera, showCamera);
  showTiles(board.tiles, board.alerts);
  const seesNobody = board.cameras.length && board.cameras.every((camera) => camera.state === "live" && !camera.faces);
  setText(byId("nobody"), seesNobody ? "Nobody is in view." : "There are no readings.");
  byId("nobody").hidden = !isLive || board.tiles.length > 0;
  sound(waiting ? "alert" : isLive ? null : "lost");
}

function showLive(board) {
  byId("login").hidden = true;
  show(board);
}

/** The zones' names and the last known alerts stay, unless the login has ended. */
function showLost(reason, isLoggedOut) {
  const known = isLoggedOut ? NOTHING : last;
  const blank = { presence: null, timestamp: null, reason: "Not live", vitals: {}, wave: [], trend: [] };
  byId("login").hidden = !isLoggedOut;
  if (isLoggedOut && location.hash) location.hash = "";
  show({
    ...known,
    not_live: [isLoggedOut ? reason : `${reason} Trying again.`],
    trouble: [],
    tiles: known.tiles.filter((tile) => tile.is_zone).map((tile) => ({ ...tile, ...blank })),
    cameras: known.cameras.map((camera) => ({ ...camera, state: "not live", detail: "" })),
  });
}

function keepAwake() {
  navigator.wakeLock?.request().catch(() => {}); // refused while the page is hidden, or the battery low
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme ?? (prefersDark.matches ? "dark" : "light");
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.onchange = () => setTheme(localStorage.getItem("theme"));
prefersDark.onchange();
byId("theme").addEventListener("click", () => {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  setTheme(localStorage.getItem("theme"));
});
document.addEventListener("visibilitychange", keepAwake);
keepAwake();
follow(showLive, showLost);
