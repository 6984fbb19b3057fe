// Draws a tree from its nodes in the order of the text, each centred over its descendants.

/**
 * @typedef {{depth: number, label: string, rule: boolean, start: number, end: number,
 *   left: number, right: number, shift: number, parent?: TreeNode, shape: SVGElement}} TreeNode
 */

/** Gives each node its stretch of the picture. @param {TreeNode[]} nodes @returns {number} The whole width. */
function spreadOut(nodes) {
  const gap = 8;
  /** @type {TreeNode[]} */
  const open = [];
  let edge = 1;
  /** @param {number} depth @returns {void} */
  const closeTo = (depth) => {
    for (const node of open.splice(depth).reverse()) {
      node.shift = Math.max(0, node.left + boxWidth(node.label) + gap - edge) / 2;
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

/** Where an arrow key leads. @param {TreeNode[]} nodes @param {TreeNode} node @param {string} key @returns {TreeNode | undefined} */
function neighbour(nodes, node, key) {
  const row = nodes.filter((other) => other.depth === node.depth);
  const [ArrowLeft, ArrowRight] = [-1, 1].map((step) => row[row.indexOf(node) + step]);
  return { ArrowLeft, ArrowRight, ArrowUp: node.parent, ArrowDown: nodes.find((other) => other.parent === node) }[key];
}

/**
 * Draws in `#tree`, with the root in view.
 * @param {TreeNode[]} nodes @param {Marker} mark
 * @returns {(offset: number) => void} What chooses the node at a place in the program.
 */
function drawTree(nodes, mark) {
  const [picture, row] = [element("tree"), 42];
  const frame = /** @type {HTMLElement} */ (picture.parentElement);
  let chosen = nodes[0];
  /** @param {TreeNode} node @returns {number} */
  const middle = (node) => (node.left + node.right) / 2;
  /** The tree is one stop for the Tab key. @param {TreeNode} node @returns {void} */
  const choose = (node) => {
    chosen.shape.classList.remove("chosen");
    chosen.shape.tabIndex = -1;
    chosen = node;
    node.shape.classList.add("chosen");
    node.shape.tabIndex = 0;
    mark(node.start, node.end);
  };

  picture.replaceChildren();
  picture.setAttribute("width", String(spreadOut(nodes)));
  picture.setAttribute("height", String(Math.max(...nodes.map((node) => node.depth)) * row + BOX + 2));
  for (const node of nodes) {
    const [x, y, width] = [middle(node), node.depth * row + 1, boxWidth(node.label)];
    if (node.parent) draw(picture, "path", { d: `M${middle(node.parent)} ${y - row + BOX}v9H${x}V${y}` });
    node.shape = draw(picture, "g", { class: node.rule ? "rule" : "token", tabindex: node.parent ? -1 : 0 });
    draw(node.shape, "rect", { x: x - width / 2, y, width, height: BOX, rx: node.rule ? 3 : 12 });
    draw(node.shape, "text", { x, y: y + 16 }).textContent = node.label;
    node.shape.onmouseenter = node.shape.onfocus = () => choose(node);
  }
  picture.onkeydown = (event) => {
    if (event.key.startsWith("Arrow")) event.preventDefault();
    neighbour(nodes, chosen, event.key)?.shape.focus();
  };
  frame.scrollTo(middle(chosen) - frame.clientWidth / 2, 0);

  return (offset) => {
    const node = nodes.findLast((node) => node.start <= offset && offset < node.end);
    if (!node) return;
    choose(node);
    frame.scrollTo(middle(node) - frame.clientWidth / 2, node.depth * row - frame.clientHeight / 2);
  };
}
