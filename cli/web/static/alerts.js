// The open alerts, and acknowledging them.

import { byId, clock, fill, showList } from "./dom.js";

const TIMEOUT_MS = 10000;
const isStaff = document.body.dataset.role === "staff";

async function acknowledge(element, alert) {
  const button = element.querySelector("button");
  button.disabled = true;
  try {
    const address = `/api/v1/alerts/${encodeURIComponent(alert.id)}/acknowledge`;
    const response = await fetch(address, { method: "POST", signal: AbortSignal.timeout(TIMEOUT_MS) });
    element.fault = response.ok ? "" : `Not acknowledged: ${(await response.json()).detail}`;
  } catch {
    element.fault = "Not acknowledged: the server cannot be reached.";
  }
  button.disabled = false;
  if (element.fault) fill(element, { taken: element.fault });
}

function showAlert(element, alert) {
  const at = alert.acknowledged_at;
  const about = alert.subject ?? (alert.camera ? `Camera ${alert.camera}` : "Monitor");
  element.dataset.alert = at ? "acknowledged" : "open";
  fill(element, {
    mark: at ? "✓ Still open" : "▲ ALERT",
    about,
    message: alert.message,
    since: `(${alert.rule}, since ${clock(alert.started_at)})`,
    taken: at ? `Acknowledged by ${alert.acknowledged_by} at ${clock(at)}` : (element.fault ?? ""),
  });
  const button = element.querySelector("button");
  button.hidden = Boolean(at) || !isStaff;
  button.onclick = () => acknowledge(element, alert);
}

export function showAlerts(alerts) {
  showList(byId("alerts"), "alert", alerts, (alert) => alert.id, showAlert);
}
