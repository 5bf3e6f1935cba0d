// Draws zones and masks on each camera's view. A shape is { name, corners }, and a mask's name is null.

const MAX_CORNERS = Number(document.body.dataset.maxCorners);
const HANDLE_PX = 7; // on the screen
const LABEL_PX = 16;
const NAME = /^[\p{L}\p{N}]([\p{L}\p{M}\p{N} ._-]*[\p{L}\p{M}\p{N}._-])?$/u; // as the config's

const turn = ([x1, y1], [x2, y2], [x, y]) => (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
const straddles = (edge, [start, end]) => turn(...edge, start) * turn(...edge, end) < 0;

/** Why the config would refuse a shape, or measure something else than it seems to hold. */
function faultOf({ name, corners }, shapes) {
  const edges = corners.map((corner, index) => [corner, corners[(index + 1) % corners.length]]);
  const title = name === null ? "A mask" : `Zone ${name}`;
  if (name !== null && !NAME.test(name)) return "A name starts with a letter or digit, and has letters, digits, spaces, dots, dashes and underscores.";
  if (/^person-\d+$/.test(name)) return "Names like person-1 are given to people outside zones. Name the place, as in bed-1.";
  if (name !== null && shapes.filter((each) => each.name === name).length > 1) return `Two zones are called ${name}.`;
  if (edges.every((edge) => corners.every((corner) => !turn(...edge, corner)))) return `${title} holds nothing: its corners lie on one line.`;
  if (edges.some((one) => edges.some((other) => straddles(one, other) && straddles(other, one)))) return `${title} has sides that cross. Drag its corners apart.`;
  return "";
}

function yamlOf(shapes) {
  const list = (corners) => `[${corners.map((corner) => `[${corner.join(", ")}]`).join(", ")}]`;
  const key = (name) => (/^[a-z]+-\d+$/i.test(name) ? name : `"${name}"`); // bare, 12 or null would not be a name
  const zones = shapes.filter((each) => each.name !== null).map((each) => `      ${key(each.name)}: ${list(each.corners)}\n`);
  const masks = shapes.filter((each) => each.name === null).map((each) => `      - ${list(each.corners)}\n`);
  return (zones.length ? `    zones:\n${zones.join("")}` : "") + (masks.length ? `    masks:\n${masks.join("")}` : "");
}

function addSvg(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

class Editor {
  constructor(section) {
    this.find = (selector) => section.querySelector(selector);
    this.svg = this.find("svg");
    this.shapes = JSON.parse(section.dataset.shapes);
    this.draft = []; // the corners of the shape that is being drawn
    this.dragged = null;
    this.svg.onpointerdown = (event) => this.press(event);
    this.svg.onpointermove = (event) => this.drag(event);
    this.svg.onclick = (event) => this.click(event);
    this.svg.onpointerup = this.svg.onpointercancel = () => (this.dragged = null);
    this.svg.onkeydown = (event) => ({ Enter: () => this.finish(), Backspace: () => this.undo(), Escape: () => this.undo(0) })[event.key]?.();
    this.find(".finish").onclick = () => this.finish();
    this.find(".undo").onclick = () => this.undo();
    this.find(".copy").onclick = () => this.copy();
    section.onchange = (event) => event.target.type === "radio" && this.draw();
    addEventListener("resize", () => this.draw());
    this.list();
  }

  /** In the camera's pixels. A click in the margin lands on the picture's edge. */
  pointOf(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    const { width, height } = this.svg.viewBox.baseVal;
    return [Math.round(Math.min(Math.max(x, 0), width)), Math.round(Math.min(Math.max(y, 0), height))];
  }

  press(event) {
    this.pressed = event.target.corner ?? null;
    if (this.pressed && !this.draft.length) {
      this.dragged = this.pressed;
      this.svg.setPointerCapture(event.pointerId);
    }
  }

  drag(event) {
    if (!this.dragged) return;
    this.dragged.splice(0, 2, ...this.pointOf(event));
    this.hasMoved = true;
    this.draw();
  }

  /** A click on another shape's corner shares it, so that neighbouring beds leave no gap. */
  click(event) {
    const [pressed, hasMoved] = [this.pressed, this.hasMoved];
    this.hasMoved = false;
    if (hasMoved) return;
    if (this.draft.includes(pressed)) return this.finish();
    if (this.draft.length < MAX_CORNERS) this.draft.push(pressed ? [...pressed] : this.pointOf(event));
    this.draw();
  }

  undo(keep = -1) {
    this.draft = this.draft.slice(0, keep);
    this.draw();
  }

  finish() {
    if (this.draft.length < 3) return;
    const taken = new Set(editors.flatMap((editor) => editor.shapes.map((shape) => shape.name)));
    let number = 1;
    while (taken.has(`bed-${number}`)) number += 1; // by mistake, one name in two rooms would mix two people
    this.shapes.push({ name: this.find(":checked").value === "zone" ? `bed-${number}` : null, corners: this.draft });
    this.draft = [];
    this.list();
  }

  async copy() {
    const [text, status] = [this.find("textarea"), this.find("[role=status]")];
    text.select();
    try {
      await navigator.clipboard.writeText(text.value);
      status.textContent = "Copied.";
    } catch {
      status.textContent = "Press Ctrl-C to copy.";
    }
  }

  list() {
    const rows = this.shapes.map((shape) => {
      const row = document.querySelector("template").content.firstElementChild.cloneNode(true);
      const [input, label, button] = row.children;
      input.hidden = shape.name === null;
      input.value = shape.name ?? "";
      label.textContent = shape.name === null ? `Mask at ${shape.corners[0].join(", ")}` : "";
      input.oninput = () => {
        shape.name = input.value.trim();
        this.draw();
      };
      button.onclick = () => {
        this.shapes.splice(this.shapes.indexOf(shape), 1);
        this.list();
      };
      return row;
    });
    this.find("ul").replaceChildren(...rows);
    this.draw();
  }

  drawShape(kind, tag, corners, label) {
    const group = addSvg(this.find("g"), "g", { class: kind });
    const scale = this.svg.getScreenCTM().a;
    const [x, y] = [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / (corners.length || 1));
    addSvg(group, tag, { points: corners.join(" ") });
    addSvg(group, "text", { x, y, "font-size": LABEL_PX / scale }).textContent = label;
    for (const corner of corners) addSvg(group, "circle", { cx: corner[0], cy: corner[1], r: HANDLE_PX / scale }).corner = corner;
  }

  draw() {
    this.find("g").replaceChildren();
    for (const { name, corners } of this.shapes) this.drawShape(name === null ? "mask" : "zone", "polygon", corners, name ?? "mask");
    this.drawShape(this.find(":checked").value, "polyline", this.draft, "");
    const fault = this.shapes.map((shape) => faultOf(shape, this.shapes)).find(Boolean) ?? "";
    this.find(".fault").textContent = fault;
    this.find("textarea").value = fault ? "" : yamlOf(this.shapes);
    this.find("[role=status]").textContent = "";
    this.find(".copy").disabled = Boolean(fault) || !this.shapes.length;
    this.find(".finish").disabled = this.draft.length < 3;
    this.find(".undo").disabled = !this.draft.length;
  }
}

const editors = [...document.querySelectorAll("section")].map((section) => new Editor(section));
