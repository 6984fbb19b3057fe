// Ties the controls to what they do, and opens the first language.

const [languages, examples] = ["language", "examples"].map((id) => /** @type {HTMLSelectElement} */ (element(id)));

/** @returns {void} */
function programHasChanged() {
  remember(["program", language.key], { text: program.text, input: input.value });
  notify("");
  update(false);
}

/** @param {number} number @returns {void} */
function openLanguage(number) {
  askLatest("open", "/open", { language: number }, (opened) => {
    ["refresh", "format"].forEach(abandon);
    language = { number, key: opened.key, canSave: opened.canSave, files: [] };
    remember(["language"], languages.value);
    document.title = `${languages.value} – Navel`;
    element("description").textContent = opened.description;
    element("save").hidden = !opened.canSave;

    const names = opened.examples.map((/** @type {{name: string}} */ it) => it.name);
    examples.replaceChildren(...["Examples…", ...names].map((name) => new Option(name)));
    examples.hidden = names.length === 0;
    /** Input that has been typed is never replaced. @returns {boolean} */
    const isInputGiven = () => !input.value || opened.examples.some((/** @type {{input: string}} */ it) => it.input === input.value);
    examples.onchange = () => {
      const example = opened.examples[examples.selectedIndex - 1];
      if (!example) return;
      if (isInputGiven()) input.value = example.input;
      program.replace(example.text);
    };
    const start = recall(["program", opened.key]) ?? opened.examples[0] ?? { text: "", input: "" };
    program.load(start.text, noHistory());
    input.value = start.input;
    clearResults();
    adopt(opened.files);
  });
}

/** @param {HTMLElement} tab @returns {void} */
function showView(tab) {
  select(tab);
  view = tab.getAttribute("aria-controls") ?? view;
  for (const panel of document.querySelectorAll(".view")) panel.toggleAttribute("hidden", panel.id !== view);
  program.mark(0, 0);
  updateView();
}

definition.onchange = () => {
  if (!language.shown) return;
  notify("");
  language.shown.text = definition.text;
  keep(language.shown);
  update(true);
  colourDefinition();
};
program.onchange = input.oninput = programHasChanged;
program.box.onclick = program.box.onkeyup = (/** @type {Event} */ event) => {
  const isMove = !(event instanceof KeyboardEvent) || event.key.startsWith("Arrow");
  if (isMove && view === "tree-view") chooseNodeAt(program.caret());
};
languages.onchange = () => openLanguage(languages.selectedIndex);
for (const action of [format, revert, download, save]) element(action.name).onclick = action;
element("more").onclick = () => {
  seed++;
  updateView();
};
for (const tab of element("views").querySelectorAll("button")) tab.onclick = () => showView(tab);
for (const tabs of [element("files"), element("views")]) {
  tabs.onkeydown = ({ key, target }) => {
    const { previousElementSibling: ArrowLeft, nextElementSibling: ArrowRight } = /** @type {Element} */ (target);
    const next = /** @type {?HTMLElement} */ ({ ArrowLeft, ArrowRight }[key]);
    next?.focus();
    next?.click();
  };
}
document.onkeydown = (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
};
onfocus = refresh;
onstorage = followOtherTab;
setInterval(() => document.hidden || refresh(), 2000);

showView(/** @type {HTMLElement} */ (element("views").firstElementChild));
askLatest("open", "/languages", {}, (/** @type {string[]} */ names) => {
  languages.replaceChildren(...names.map((name) => new Option(name)));
  languages.selectedIndex = Math.max(0, names.indexOf(recall(["language"])));
  openLanguage(languages.selectedIndex);
});
