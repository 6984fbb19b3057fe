// A text box with colours, faults and a mark. The box itself is the browser's, so selection and input
// methods work as they do anywhere. Undo is not: the browser has one history for all of a page's texts.

/** The texts that undo and redo lead to. @typedef {{past: string[], future: string[]}} UndoHistory */

const MOST_UNDONE = 300;
/** Keys that come within so many milliseconds of one another are undone together. */
const BURST = 500;

/** @returns {UndoHistory} */
const noHistory = () => ({ past: [], future: [] });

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
  const [head, tail] = sharedEnds(before, after);
  /** @param {number} at @returns {number} */
  const move = (at) => (at <= head ? at : Math.max(at, before.length - tail) + after.length - before.length);
  return ({ start, end, kind }) => ({ start: move(start), end: move(end), kind });
}

class Editor {
  /** @param {string} id */
  constructor(id) {
    this.box = /** @type {HTMLTextAreaElement} */ (element(id));
    Object.assign(this.box, { spellcheck: false, autocapitalize: "off", autocomplete: "off", disabled: true });
    this.text = "";
    this.history = noHistory();
    this.lastKey = -BURST;
    this.layers = { mark: new Layer(this.box, "mark"), faults: new Layer(this.box, "faults"), colours: new Layer(this.box, "colours") };
    /** @type {() => void} */
    this.onchange = () => {};
    this.box.onscroll = () => this.follow();
    new ResizeObserver(() => this.follow()).observe(this.box);
    this.box.onkeydown = (event) => this.respondTo(event);
    this.box.onbeforeinput = (event) => {
      if (!event.inputType.startsWith("history")) return;
      event.preventDefault();
      this.travel(event.inputType === "historyUndo");
    };
    this.box.oninput = () => this.edited(performance.now());
  }

  /** Shows another text, which is no edit. @param {string} text @param {UndoHistory} history @returns {void} */
  load(text, history) {
    Object.assign(this.box, { value: text, disabled: false, selectionEnd: 0, scrollTop: 0 });
    Object.assign(this, { text: this.box.value, history, lastKey: -BURST });
    for (const layer of Object.values(this.layers)) layer.paint(this.text, []);
    this.follow();
  }

  /** An edit that can be undone. @param {string} text @returns {void} */
  replace(text) {
    this.put(text);
    this.lastKey = -BURST;
    this.edited(0);
    this.lastKey = -BURST;
  }

  /** Leaves the caret after what has changed. @param {string} text @returns {void} */
  put(text) {
    const [head, tail] = sharedEnds(this.text, text);
    this.box.setRangeText(text.slice(head, text.length - tail), head, this.text.length - tail, "end");
  }

  /** @param {number} time @returns {void} */
  edited(time) {
    const { past, future } = this.history;
    if (time - this.lastKey >= BURST && this.text !== this.box.value) past.push(this.text);
    past.splice(0, past.length - MOST_UNDONE);
    [future.length, this.lastKey] = [0, time];
    this.takeText();
  }

  /** @param {boolean} isBack @returns {void} */
  travel(isBack) {
    const { past, future } = this.history;
    const text = (isBack ? past : future).pop();
    if (text === undefined) return;
    (isBack ? future : past).push(this.text);
    this.lastKey = -BURST;
    this.put(text);
    this.takeText();
    this.showCaret();
  }

  /** A box scrolls to its caret when it gets the focus. @returns {void} */
  showCaret() {
    this.box.blur();
    this.box.focus();
  }

  /** Until the server has answered, the spans move with their text. @returns {void} */
  takeText() {
    const move = mover(this.text, this.box.value);
    this.text = this.box.value;
    for (const layer of Object.values(this.layers)) layer.paint(this.text, layer === this.layers.mark ? [] : layer.spans.map(move));
    this.follow();
    this.onchange();
  }

  /** @param {KeyboardEvent} event @returns {void} */
  respondTo(event) {
    const [key, { selectionStart, selectionEnd }] = [event.key.toLowerCase(), this.box];
    if ((event.ctrlKey || event.metaKey) && !event.altKey && (key === "z" || key === "y")) {
      this.travel(key === "z" && !event.shiftKey);
    } else if (key === "enter" && !event.isComposing) {
      const line = this.text.slice(0, selectionStart).split("\n").at(-1) ?? "";
      this.box.setRangeText("\n" + line.match(/^[ \t]*/), selectionStart, selectionEnd, "end");
      this.edited(performance.now());
      this.showCaret();
    } else return;
    event.preventDefault();
  }

  /** @param {"mark" | "faults" | "colours"} layer @param {Span[]} spans These count bytes. @returns {void} */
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
    this.layers[layer].paint(this.text, spans.map(converted).sort((a, b) => a.start - b.start));
  }

  /** Marks a span of bytes, and brings it into view. @type {Marker} */
  mark(start, end) {
    this.show("mark", start < end ? [{ start, end, kind: "marked" }] : []);
    const top = this.layers.mark.sheet.querySelector("span")?.offsetTop ?? this.box.scrollTop;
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
    for (const layer of Object.values(this.layers)) Object.assign(layer.sheet.style, style);
  }
}

