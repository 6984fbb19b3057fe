// One sheet behind a text box: an unseen copy of its text, with some spans made to show.

/** @typedef {{start: number, end: number, kind: string}} Span */

/** How many items two sequences share at their starts, and then at their ends. @param {string | string[]} a @param {string | string[]} b @returns {[number, number]} */
function sharedEnds(a, b) {
  const shortest = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shortest && a[head] === b[head]) head++;
  while (head + tail < shortest && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return [head, tail];
}

/**
 * Each line as pieces of text with their kinds. A span of just a line end is an empty piece.
 * @param {string} text @param {Span[]} spans In order; where they overlap, the first wins.
 * @returns {[string, string][][]}
 */
function piecesByLine(text, spans) {
  /** @type {[string, string][][]} */
  const lines = [[]];
  let at = 0;
  /** @param {number} end @param {string} kind @returns {void} */
  const addUpTo = (end, kind) => {
    text.slice(at, end).split("\n").forEach((part, index) => {
      if (index) lines.push([]);
      if (part || (kind && !index)) lines[lines.length - 1].push([part, kind]);
    });
    at = end;
  };
  for (const { start, end, kind } of spans) {
    if (end < at) continue;
    addUpTo(Math.max(at, start), "");
    addUpTo(end, kind);
  }
  addUpTo(text.length, "");
  return lines;
}

class Layer {
  /** @param {HTMLElement} box @param {string} className */
  constructor(box, className) {
    this.sheet = Object.assign(document.createElement("pre"), { className, ariaHidden: "true" });
    box.before(this.sheet);
    /** @type {Span[]} */
    this.spans = [];
    /** What each line shows. @type {string[]} */
    this.painted = [];
  }

  /** Only the lines that differ are made again. @param {string} text @param {Span[]} spans @returns {void} */
  paint(text, spans) {
    const lines = piecesByLine(text, spans);
    const painted = lines.map((line) => JSON.stringify(line));
    const [head, tail] = sharedEnds(this.painted, painted);
    const [stale, fresh] = [new Range(), document.createDocumentFragment()];
    for (const line of lines.slice(head, lines.length - tail)) {
      const row = fresh.appendChild(document.createElement("div"));
      for (const [textContent, className] of line) {
        row.append(className ? Object.assign(document.createElement("span"), { className, textContent }) : textContent);
      }
    }
    stale.setStart(this.sheet, head);
    stale.setEnd(this.sheet, this.painted.length - tail);
    stale.deleteContents();
    stale.insertNode(fresh);
    Object.assign(this, { spans, painted });
  }
}

