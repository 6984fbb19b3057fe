// Draws a tree from its nodes in the order of the text, each centred over its descendants.

/**
 * @typedef {{depth: number, label: string, rule: boolean, start: number, end: number,
 *   left: number, right: number, shift: number, parent?: TreeNode, shape: SVGElement}} TreeNode
 * @type {TreeNode[]}
 */
const nodes = data.nodes;
const [CHARACTER, PADDING, GAP, ROW, BOX] = [7.9, 16, 8, 48, 24];
const picture = element("tree");

/** @param {TreeNode} node @returns {number} */
const width = (node) => [...node.label].length * CHARACTER + PADDING;
/** @param {TreeNode} node @returns {number} */
const middle = (node) => (node.left + node.right) / 2;

/** Gives each node its stretch of the picture. @returns {number} The width of the whole. */
function layOut() {
  /** @type {TreeNode[]} */
  const open = [];
  let edge = 1;
  /** @param {number} depth @returns {void} */
  const closeTo = (depth) => {
    for (const node of open.splice(depth).reverse()) {
      node.shift = Math.max(0, node.left + width(node) + GAP - edge) / 2;
      edge = node.right = edge + 2 * node.shift;
    }
  };
  for (const node of nodes) {
    closeTo(node.depth);
    Object.assign(node, { left: edge, parent: open.at(-1) });
    open.push(node);
  }
  closeTo(0);
  // Narrow children move to the middle of a wide parent.
  for (const node of nodes) {
    const shift = node.parent?.shift ?? 0;
    Object.assign(node, { left: node.left + shift, right: node.right + shift, shift: node.shift + shift });
  }
  return edge;
}

/** @param {TreeNode} node @returns {void} */
function choose(node) {
  picture.querySelector(".chosen")?.classList.remove("chosen");
  node.shape.classList.add("chosen");
  highlight(node.start, node.end);
}

picture.setAttribute("width", String(layOut()));
picture.setAttribute("height", String(Math.max(...nodes.map((node) => node.depth)) * ROW + BOX + 2));
for (const node of nodes) {
  const [x, y] = [middle(node), node.depth * ROW + 1];
  if (node.parent) draw(picture, "path", { d: `M${middle(node.parent)} ${y - ROW + BOX}v12H${x}V${y}` });
  node.shape = draw(picture, "g", { class: node.rule ? "rule" : "token", tabindex: 0 });
  draw(node.shape, "rect", { x: x - width(node) / 2, y, width: width(node), height: BOX, rx: node.rule ? 3 : 12 });
  draw(node.shape, "text", { x, y: y + 16 }).textContent = node.label;
  node.shape.onmouseenter = node.shape.onfocus = () => choose(node);
}

element("source").onclick = () => {
  const selection = getSelection();
  if (!selection?.focusNode) return;
  const before = new Range();
  before.setStart(element("source"), 0);
  before.setEnd(selection.focusNode, selection.focusOffset);
  const offset = new TextEncoder().encode(before.toString()).length;
  const node = nodes.findLast((node) => node.start <= offset && offset < node.end);
  if (!node) return;
  choose(node);
  node.shape.scrollIntoView({ block: "nearest", inline: "center" });
};
highlight(0, 0);
