// The alert's sound. Browsers allow none before a touch, so the button tells whether it would really be heard.

import { byId, setText } from "./dom.js";

const TUNES = {
  alert: { hertz: [880, 880, 1175], everyMs: 2500 },
  lost: { hertz: [440, 330], everyMs: 15000 },
};
const NOTE_S = 0.2;
const VOLUME = 0.4;

const button = byId("sound");
let audio = null;
let tune = null;
let playedMs = -Infinity;

const isWanted = () => localStorage.getItem("sound") === "on";
const isHeard = () => isWanted() && audio?.state === "running";

function play(hertz) {
  hertz.forEach((frequency, index) => {
    const start = audio.currentTime + index * NOTE_S;
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio)];
    volume.gain.setValueAtTime(VOLUME, start).exponentialRampToValueAtTime(0.01, start + NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_S);
  });
}

function update() {
  setText(button, isHeard() ? "Sound is on" : isWanted() ? "⚠ Tap for sound" : "Sound is off");
  button.setAttribute("aria-pressed", isHeard());
  if (tune && isHeard() && performance.now() - playedMs >= tune.everyMs) {
    playedMs = performance.now();
    play(tune.hertz);
  }
}

async function wake() {
  if (isWanted()) {
    audio ??= new AudioContext();
    audio.onstatechange = update;
    await audio.resume();
  }
}

/** Keeps up "alert" or "lost", or with null neither. */
export function sound(name) {
  if (tune !== (TUNES[name] ?? null)) playedMs = -Infinity;
  tune = TUNES[name] ?? null;
  update();
}

button.addEventListener("click", async () => {
  localStorage.setItem("sound", isHeard() ? "off" : "on");
  await wake();
  if (isHeard() && !tune) play([660]); // to set the volume by
  update();
});
document.addEventListener("click", wake);
setInterval(update, 500);
wake();
