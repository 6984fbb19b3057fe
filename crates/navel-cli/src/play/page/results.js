// What comes of the definition and the program: messages, output, and the view that is chosen.

/**
 * @typedef {{file: string, start: number, end: number}} Place
 * @typedef {{severity: string, text: string, places: Place[]}} Message
 */

/** What is costly, as a tree of so many nodes is to draw, waits for a pause in typing. */
const [PAUSE, LARGE_TREE] = [250, 500];
/** The latest of each task. @type {Record<string, Message[]>} */
const messages = {};
/** @type {(offset: number) => void} */
let chooseNodeAt = () => {};
/** @type {?{nodes: TreeNode[], extent: string}} */
let tree = null;
let [view, seed, drawing] = ["tree-view", 1, 0];

/** @type {Marker} */
const markProgram = (start, end) => program.mark(start, end);

/** @param {string} task @param {(answer: any) => void} use @param {number} [delay] @returns {void} */
function work(task, use, delay) {
  const files = Object.fromEntries(language.files.map((file) => [file.name, file.text]));
  const body = { task, language: language.number, files, program: program.text, input: input.value, seed };
  askLatest(["check", "run", "lint"].includes(task) ? task : "view", "/work", body, use, delay);
}

/** @param {Place} place @returns {void} */
function visit({ file, start, end }) {
  const own = language.files.find((it) => it.name === file);
  if (own && own !== language.shown) showFile(own);
  if (own || file === "program") (own ? definition : program).visit(start, end);
}

/** Lists each message under the text that it is about, and underlines its places. @returns {void} */
function showMessages() {
  const all = [...new Map(Object.values(messages).flat().map((it) => [it.text, it])).values()];
  const { definition: left = [], program: right = [] } = Object.groupBy(all, ({ places }) =>
    places.length && places[0].file !== "program" ? "definition" : "program");
  /** @param {Message} message @returns {HTMLElement} */
  const entry = ({ severity, text, places }) =>
    Object.assign(document.createElement("button"), {
      className: severity, textContent: text.trimEnd(), onclick: () => places[0] && visit(places[0]),
    });
  /** @param {string} [name] @returns {Span[]} */
  const faultsIn = (name) => all.flatMap(({ severity, places }) =>
    places.filter((it) => it.file === name).slice(0, 1).map((it) => ({ ...it, kind: severity })));
  element("definition-messages").replaceChildren(...left.map(entry));
  element("program-messages").replaceChildren(...right.map(entry));
  definition.show("faults", faultsIn(language.shown?.name));
  program.show("faults", faultsIn("program"));
  for (const { name, tab } of language.files) {
    tab.classList.toggle("faulty", all.some((it) => it.severity === "error" && it.places[0]?.file === name));
  }
}

/** @param {string} task @param {{messages: Message[]}} answer @returns {void} */
function report(task, answer) {
  messages[task] = answer.messages;
  showMessages();
}

/** What could not be made again stays, but faded. @param {string} id @param {unknown} fresh @returns {boolean} */
const isRenewed = (id, fresh) => !element(id).classList.toggle("stale", fresh === undefined || fresh === null);

/** @returns {void} */
function showTree() {
  if (view !== "tree-view" || !tree) return;
  chooseNodeAt = drawTree(tree.nodes, markProgram);
  element("extent").textContent = tree.extent;
}

/** The page is the one that `navel doc` writes, in which the server has escaped all text. @param {string} page @returns {void} */
function showDiagrams(page) {
  const host = element("diagrams-view");
  const holder = host.firstElementChild ?? host.appendChild(document.createElement("div"));
  // The names of rules are ids there, and must not meet this page's own.
  const root = holder.shadowRoot ?? holder.attachShadow({ mode: "open" });
  const parts = new DOMParser().parseFromString(page, "text/html").querySelectorAll("nav, main");
  root.replaceChildren(element("common").cloneNode(true), ...parts);
  host.onclick = (event) => {
    const link = event.composedPath().find((it) => it instanceof Element && it.localName === "a");
    if (!(link instanceof Element)) return;
    event.preventDefault();
    root.getElementById((link.getAttribute("href") ?? link.getAttribute("xlink:href") ?? "").slice(1))?.scrollIntoView();
  };
}

/** @param {{programs: string[], input: string}} generated With what they were tried on. @returns {void} */
function showGenerated(generated) {
  /** @param {string} text @returns {void} */
  const take = (text) => {
    input.value ||= generated.input;
    program.replace(text);
  };
  /** @param {string} text @returns {HTMLElement} */
  const entry = (text) => Object.assign(document.createElement("button"), { textContent: text.trim(), onclick: () => take(text) });
  element("generated").replaceChildren(...generated.programs.map(entry));
}

/** For each view but the tree: its task, the part of the answer that it shows, and how. @type {Record<string, [string, string, (part: any) => void]>} */
const VIEWS = {
  "diagrams-view": ["diagrams", "page", showDiagrams],
  "steps-view": ["trace", "trace", (trace) => stepThrough(trace, markProgram, element("steps-view"))],
  "generated-view": ["generate", "generated", showGenerated],
};

/** @returns {void} */
function clearResults() {
  [messages.check, messages.run, messages.lint, tree, chooseNodeAt] = [[], [], [], null, () => {}];
  for (const id of ["printed", "tree", "diagrams-view", "generated", "extent"]) element(id).replaceChildren();
  stepThrough({ steps: [], output: "", ending: null }, markProgram, element("steps-view"));
}

/** @param {number} [delay] @returns {void} */
function updateView(delay) {
  abandon("view");
  if (view === "tree-view") return showTree();
  const [task, part, show] = VIEWS[view];
  element("extent").textContent = "Working…";
  work(task, (answer) => {
    const isMade = isRenewed(view, answer[part]);
    element("extent").textContent = isMade ? (answer[part].extent ?? "") : answer.messages[0]?.text.split("\n")[0];
    if (isMade) show(answer[part]);
  }, delay);
}

/** @param {boolean} isNewDefinition @returns {void} */
function update(isNewDefinition) {
  clearTimeout(drawing);
  // A slow answer must not leave messages about an older text.
  messages.run = [];
  work("run", (answer) => {
    if (isRenewed("printed", answer.output)) element("printed").textContent = answer.output;
    element("status").textContent = answer.status ? `exit status ${answer.status}` : "";
    report("run", answer);
  });
  element("status").textContent = "…";
  work("check", (answer) => {
    if (answer.colours) program.show("colours", answer.colours);
    if (isRenewed("tree-view", answer.tree)) {
      tree = answer.tree;
      if (answer.tree.nodes.length < LARGE_TREE) showTree();
      else drawing = setTimeout(showTree, PAUSE);
    }
    report("check", answer);
  });
  if (isNewDefinition) {
    messages.lint = [];
    work("lint", (answer) => report("lint", answer), PAUSE);
  }
  if (view === "steps-view" || (isNewDefinition && view !== "tree-view")) updateView(PAUSE);
}

