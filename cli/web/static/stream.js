// Follows the event stream, and says when its numbers may no longer be shown.
// It uses fetch, since EventSource hides the status that tells a lost database from an ended login.

const MAX_AGE_MS = 8000; // of a number on the screen, from when it was stored
const SILENT_MS = 8000; // then a connection is given up
const RETRY_MS = 1000;
const CHECK_MS = 250;
const DRIFT = 0.001; // how fast the server's clock and the browser's may part
const UNREACHABLE = "The server cannot be reached.";

/** The time since it was made. The steady clock may stop while a device sleeps, and the other may be set back. */
function stopwatch() {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Date.now() - wall);
}

async function* boards(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (rest + chunk.value).split("\n\n");
    rest = events.pop();
    if (events.length) yield JSON.parse(events.at(-1).split("\ndata: ")[1]);
  }
}

/** Calls `onBoard` with each live board, and `onLost` with a reason and whether the login has ended. */
export async function follow(onBoard, onLost) {
  let connection;
  let isOverdue = () => false;

  function check() {
    if (!isOverdue()) return;
    onLost(UNREACHABLE, false);
    connection.abort();
  }

  async function listen() {
    const opened = stopwatch();
    connection = new AbortController();
    isOverdue = () => opened() > SILENT_MS;
    const response = await fetch("/api/v1/events", { signal: connection.signal });
    if (response.status === 401) return onLost("You have been logged out.", true);
    if (!response.ok) return onLost((await response.json()).detail ?? UNREACHABLE, false);
    let quickest = Infinity; // the least difference between the two clocks, which is that of an event without delay
    for await (const board of boards(response.body)) {
      const difference = opened() * (1 - DRIFT) - 1000 * board.sent_s;
      quickest = Math.min(quickest, difference);
      const left = MAX_AGE_MS - 1000 * board.age_s - (difference - quickest);
      if (left <= 0) break;
      const received = stopwatch();
      isOverdue = () => received() > left;
      onBoard(board);
    }
    onLost(UNREACHABLE, false);
  }

  setInterval(check, CHECK_MS);
  document.addEventListener("visibilitychange", check);
  addEventListener("pageshow", check);
  for (;;) {
    await listen().catch(() => onLost(UNREACHABLE, false));
    connection.abort();
    isOverdue = () => false;
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}
