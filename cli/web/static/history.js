// Shows a subject's history in the place of the tiles, when the address ends in #subject=...

import { byId, setText } from "./dom.js";

const AXIS_PX = 64; // beside a chart
const MAX_WIDTH = 1000;

const section = byId("history");
const content = section.querySelector("div");
let request = null;

async function load(query, signal) {
  const width = Math.round(Math.min(Math.max(content.clientWidth - AXIS_PX, 100), MAX_WIDTH));
  const response = await fetch(`/history?${query}&width=${width}`, { signal });
  if (response.redirected) setText(content, "You have been logged out.");
  else if (response.ok) content.innerHTML = await response.text(); // the server's template has escaped it
  else setText(content, response.status === 503 ? "The database cannot be reached." : (await response.json()).detail);
}

async function show() {
  const query = location.hash.slice(1);
  request?.abort();
  const { signal } = (request = new AbortController());
  section.hidden = !new URLSearchParams(query).has("subject");
  byId("tiles").hidden = !section.hidden;
  setText(content, section.hidden ? "" : "Reading the history…");
  if (section.hidden) return dispatchEvent(new Event("resize"));
  try {
    await load(`${query}&may_sketch=true`, signal);
    if (content.querySelector(".sketch")) await load(query, signal);
  } catch {
    if (!signal.aborted) setText(content, "The server cannot be reached.");
  }
}

addEventListener("hashchange", show);
show();
