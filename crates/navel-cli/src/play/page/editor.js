// A text box with colours, faults and a mark. The box itself is the browser's, so undo, selection
// and input methods work as they do anywhere; each of the three is painted on a layer behind it.

/** @typedef {{start: number, end: number, kind: string}} Span */

/** The server counts bytes, and a text box UTF-16 units. @param {string} text @returns {(offset: number) => number} */
function unitsIn(text) {
  const bytes = encode(text);
  if (bytes.length === text.length) return (offset) => Math.min(offset, text.length);
  const units = new Uint32Array(bytes.length + 1);
  bytes.forEach((byte, at) => (units[at + 1] = units[at] + (byte >= 0xf0 ? 2 : byte >> 6 === 2 ? 0 : 1)));
  return (offset) => units[Math.min(offset, bytes.length)];
}

/** Keeps spans on their text across an edit. @param {string} before @param {string} after @returns {(span: Span) => Span} */
function mover(before, after) {
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  /** @param {number} at @returns {number} */
  const move = (at) => (at <= head ? at : Math.max(at, before.length - tail) + after.length - before.length);
  return ({ start, end, kind }) => ({ start: move(start), end: move(end), kind });
}

class Editor {
  /** @param {string} id */
  constructor(id) {
    this.box = /** @type {HTMLTextAreaElement} */ (element(id));
    Object.assign(this.box, { spellcheck: false, autocapitalize: "off", autocomplete: "off" });
    this.text = "";
    /** @type {Record<string, Span[]>} */
    this.spans = { mark: [], faults: [], colours: [] };
    /** @type {Record<string, HTMLElement>} */
    this.layers = {};
    for (const name of [...Object.keys(this.spans), "numbers"]) {
      this.layers[name] = Object.assign(document.createElement("pre"), { className: name, ariaHidden: "true" });
      this.box.before(this.layers[name]);
    }
    /** @type {() => void} */
    this.onchange = () => {};
    this.box.onscroll = () => this.follow();
    new ResizeObserver(() => this.follow()).observe(this.box);
    this.box.onkeydown = (event) => this.indent(event);
    this.box.oninput = () => {
      const move = mover(this.text, this.box.value);
      this.repaint(this.box.value, (name) => (name === "mark" ? [] : this.spans[name].map(move)));
      this.onchange();
    };
  }

  /** Shows another text, which is no edit. @param {string} text @returns {void} */
  load(text) {
    this.box.value = text;
    this.box.setSelectionRange(0, 0);
    this.box.scrollTo(0, 0);
    this.repaint(this.box.value, () => []);
  }

  /** Replaces the text as typing would, so that it can be undone. @param {string} text @returns {void} */
  replace(text) {
    const [focused, top] = [/** @type {HTMLElement} */ (document.activeElement), this.box.scrollTop];
    this.box.focus();
    this.box.select();
    document.execCommand(text ? "insertText" : "delete", false, text);
    this.box.setSelectionRange(0, 0);
    this.box.scrollTo(0, top);
    focused.focus();
  }

  /** A new line starts under the one before. @param {KeyboardEvent} event @returns {void} */
  indent(event) {
    if (event.key !== "Enter" || event.isComposing) return;
    const before = this.text.slice(0, this.box.selectionStart);
    const blanks = before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]+/);
    if (blanks && document.execCommand("insertText", false, "\n" + blanks[0])) event.preventDefault();
  }

  /** @param {string} text @param {(layer: string) => Span[]} spansOf @returns {void} */
  repaint(text, spansOf) {
    this.text = text;
    for (const name in this.spans) this.paint(name, spansOf(name));
    // Each number stands by an unseen copy of its line, and so follows it when it is wrapped.
    const lines = document.createDocumentFragment();
    for (const line of text.split("\n")) lines.appendChild(document.createElement("div")).textContent = line;
    this.layers.numbers.replaceChildren(lines);
    this.follow();
  }

  /** @param {string} layer @param {Span[]} spans In order; where they overlap, the first wins. @returns {void} */
  paint(layer, spans) {
    const pieces = document.createDocumentFragment();
    let at = 0;
    for (const { start, end, kind } of (this.spans[layer] = spans)) {
      if (end < at) continue;
      const from = Math.max(at, start);
      const textContent = this.text.slice(from, end);
      const className = layer === "faults" && /^\n?$/.test(textContent) ? `${kind} bare` : kind;
      pieces.append(this.text.slice(at, from), Object.assign(document.createElement("span"), { className, textContent }));
      at = end;
    }
    if (spans.length || layer === "colours") pieces.append(this.text.slice(at));
    this.layers[layer].replaceChildren(pieces);
  }

  /** @param {string} layer @param {Span[]} spans These count bytes. @returns {void} */
  show(layer, spans) {
    const units = unitsIn(this.text);
    /** @param {Span} span @returns {Span} */
    const converted = ({ start, end, kind }) => {
      const [from, to] = [units(start), units(end)];
      if (layer !== "faults") return { start: from, end: to, kind };
      // A fault is underlined for at least a character, and at most to the end of its line.
      const [character = ""] = this.text.slice(from, from + 2);
      const line = this.text.slice(from, to).split("\n", 1)[0];
      return { start: from, end: from + Math.max(line.length, character.length), kind };
    };
    this.paint(layer, spans.map(converted).sort((a, b) => a.start - b.start));
  }

  /** Marks a span of bytes, and brings it into view. @type {Marker} */
  mark(start, end) {
    this.show("mark", start < end ? [{ start, end, kind: "marked" }] : []);
    const top = this.layers.mark.querySelector("span")?.offsetTop ?? this.box.scrollTop;
    const isHidden = top < this.box.scrollTop || top > this.box.scrollTop + this.box.clientHeight - 20;
    if (isHidden && document.activeElement !== this.box) this.box.scrollTop = top - this.box.clientHeight / 3;
  }

  /** Puts the caret at a span of bytes. @type {Marker} */
  visit(start, end) {
    const at = unitsIn(this.text)(start);
    this.mark(start, Math.max(end, start + 1));
    this.box.setSelectionRange(at, at);
    this.box.focus();
  }

  /** @returns {number} Where the caret is, in bytes. */
  caret() {
    return encode(this.text.slice(0, this.box.selectionStart)).length;
  }

  /** @returns {void} */
  follow() {
    const style = { width: `${this.box.clientWidth}px`, translate: `0 ${-this.box.scrollTop}px` };
    for (const layer of Object.values(this.layers)) Object.assign(layer.style, style);
  }
}

