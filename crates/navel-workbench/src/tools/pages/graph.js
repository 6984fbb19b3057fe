// Draws states in rows, each below all that step to it but for the steps that close a loop.

/**
 * @typedef {{text: string, kind: string, before: ?number, steps: [number, string][],
 *   label: string, width: number, row: number, x: number, sources: State[], shape: SVGElement}} State
 * @type {State[]}
 */
const states = data.nodes;
const [LONGEST, GAP, ROW, MARGIN] = [44, 20, 64, 50];
const picture = element("graph");
/** The arrows, by the numbers of their two ends. @type {Map<string, SVGElement>} */
const arrows = new Map();

/** @returns {State[]} The states, each before those that it steps to, as far as loops allow. */
function inOrder() {
  /** @type {State[]} */
  const finished = [];
  const seen = new Set();
  /** @param {State} state @returns {void} */
  const visit = (state) => {
    if (seen.has(state)) return;
    seen.add(state);
    for (const [to] of state.steps.toReversed()) visit(states[to]);
    finished.push(state);
  };
  visit(states[0]);
  return finished.reverse();
}

/** Gives each state its row and its middle. @returns {[number, number]} The size of the whole. */
function layOut() {
  /** @type {State[][]} */
  const rows = [];
  for (const state of states) {
    const characters = [...state.text];
    state.label = characters.length > LONGEST ? characters.slice(0, LONGEST - 1).join("") + "…" : state.text;
    Object.assign(state, { width: boxWidth(state.label), sources: [] });
  }
  for (const state of inOrder()) {
    state.row = Math.max(-1, ...state.sources.map((source) => source.row)) + 1;
    (rows[state.row] ??= []).push(state);
    for (const [to] of state.steps) if (states[to].row === undefined) states[to].sources.push(state);
  }
  /** @param {State[]} row @returns {number} */
  const breadth = (row) => row.reduce((sum, state) => sum + state.width + GAP, 0);
  /** @param {State} state @returns {number} */
  const pull = (state) => state.sources.reduce((sum, source) => sum + source.x, 0) / state.sources.length;
  const whole = Math.max(...rows.map(breadth)) + 2 * MARGIN;
  for (const row of rows) {
    let edge = (whole - breadth(row)) / 2;
    for (const state of row.sort((a, b) => pull(a) - pull(b))) {
      state.x = edge + (state.width + GAP) / 2;
      edge += state.width + GAP;
    }
  }
  return [whole, (rows.length - 1) * ROW + BOX + 16];
}

/** @param {State} state @returns {number} */
const above = (state) => state.row * ROW + 8;

/** One that does not lead to the next row goes round by the side. @param {State} from @param {State} to @returns {string} */
function curve(from, to) {
  const [start, end] = [above(from) + BOX, above(to)];
  if (to.row === from.row + 1) return `M${from.x} ${start}C${from.x} ${start + 15} ${to.x} ${end - 25} ${to.x} ${end}`;
  const side = to.row > from.row ? -1 : 1;
  const [x1, x2] = [from, to].map((state) => state.x + (side * state.width) / 2);
  const far = side * (Math.max(side * x1, side * x2) + MARGIN);
  return `M${x1} ${start - 6}C${far} ${start} ${far} ${end} ${x2} ${end + 6}`;
}

/** @param {number} number @returns {void} */
function choose(number) {
  for (const shape of picture.querySelectorAll(".chosen, .taken")) shape.classList.remove("chosen", "taken");
  states[number].shape.classList.add("chosen");
  const lines = [];
  for (let to = number, from; (from = states[to].before) !== null; to = from) {
    arrows.get(`${from} ${to}`)?.classList.add("taken");
    const rules = states[from].steps.find(([next]) => next === to)?.[1];
    lines.unshift([rules && `by ${rules}`, states[to].text].filter(Boolean).join("\n  "));
  }
  element("path").textContent = lines.join("\n");
}

const [breadth, height] = layOut();
picture.setAttribute("width", String(breadth));
picture.setAttribute("height", String(height));
states.forEach((state, from) => {
  for (const [to, rules] of state.steps) {
    const arrow = draw(picture, "path", { d: curve(state, states[to]), "marker-end": "url(#arrow)" });
    draw(arrow, "title", {}).textContent = rules;
    arrows.set(`${from} ${to}`, arrow);
  }
});
states.forEach((state, number) => {
  const { x, width, kind } = state;
  state.shape = draw(picture, "g", { class: kind, tabindex: 0 });
  draw(state.shape, "title", {}).textContent = state.text;
  draw(state.shape, "rect", { x: x - width / 2, y: above(state), width, height: BOX, rx: kind.startsWith("rule") ? 3 : 12 });
  draw(state.shape, "text", { x, y: above(state) + 16 }).textContent = state.label;
  state.shape.onclick = state.shape.onfocus = () => choose(number);
});
element("picture").scrollLeft = (breadth - element("picture").clientWidth) / 2;
choose(Math.max(0, states.findIndex((state) => !state.kind.startsWith("rule"))));
