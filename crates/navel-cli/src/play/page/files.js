// The language that is open: its files, and what has become of them here and on disk.

/**
 * `base` is the text that the edits started from, and `stored` what the server last gave.
 * @typedef {{name: string, label: string, text: string, base: string, stored: string, tab: HTMLElement}} NavelFile
 */

const [definition, program] = [new Editor("definition"), new Editor("program")];
const input = /** @type {HTMLTextAreaElement} */ (element("input"));

/** @type {{number: number, key: string, canSave: boolean, files: NavelFile[], shown?: NavelFile}} */
let language = { number: 0, key: "", canSave: false, files: [] };

/** @param {NavelFile} file @returns {boolean} */
const isChanged = (file) => file.text !== file.base;

/** Chooses one of a row of tabs. @param {HTMLElement} tab @returns {void} */
function select(tab) {
  for (const other of /** @type {Iterable<HTMLElement>} */ (tab.parentElement?.children ?? [])) {
    Object.assign(other, { ariaSelected: String(other === tab), tabIndex: other === tab ? 0 : -1 });
  }
}

/** Keeps unsaved work for a reload, and shows that there is some. @param {NavelFile} file @returns {void} */
function keep(file) {
  remember(["file", language.key, file.label], isChanged(file) ? { text: file.text, base: file.base } : null);
  file.tab.classList.toggle("changed", isChanged(file));
}

/** @returns {void} */
function colourDefinition() {
  askLatest("colours", "/colours", { text: definition.text }, (spans) => definition.show("colours", spans));
}

/** @param {NavelFile} file @returns {void} */
function showFile(file) {
  language.shown = file;
  remember(["shown", language.key], file.label);
  select(file.tab);
  definition.load(file.text);
  colourDefinition();
  showMessages();
}

/** @param {{name: string, label: string, text: string}} given @returns {NavelFile} */
function adopt({ name, label, text }) {
  const tab = Object.assign(document.createElement("button"), { role: "tab", textContent: label });
  const file = { name, label, tab, text, base: text, stored: text, ...recall(["file", language.key, label]) };
  if (file.text === text) file.base = text;
  tab.onclick = () => showFile(file);
  keep(file);
  return file;
}

/** Takes up what other programs have done to the files that have not been edited here. @returns {void} */
function refresh() {
  if (!language.canSave) return;
  askLatest("refresh", "/open", { language: language.number }, (opened) => {
    let isAltered = false;
    for (const file of language.files) {
      file.stored = opened.files.find((/** @type {NavelFile} */ it) => it.name === file.name)?.text ?? file.stored;
      if (file.stored === file.base || (isChanged(file) && file.text !== file.stored)) continue;
      file.text = file.base = file.stored;
      keep(file);
      if (file === language.shown) showFile(file);
      isAltered = true;
    }
    if (isAltered) update(true);
  });
}

/** @returns {Promise<void>} */
async function save() {
  if (!language.canSave) return notify("This language is built in: download a file, or copy it with `navel new`.");
  const [saving, changed] = [language, language.files.filter(isChanged)];
  const changes = changed.map(({ name, text, base }) => ({ name, text, base }));
  abandon("refresh");
  try {
    await ask("/save", { language: saving.number, changes });
    changed.forEach((file, index) => (file.base = file.stored = changes[index].text));
    changed.forEach(keep);
    notify(changed.length ? `Saved ${changed.map((file) => file.label).join(", ")}.` : "Nothing has changed.");
  } catch (error) {
    notify(`${/** @type {Error} */ (error).message}. Download keeps your text; Revert takes the disk's.`, true);
    refresh();
  }
}

/** Undo brings the changes back. @returns {void} */
function revert() {
  if (!language.shown) return;
  language.shown.base = language.shown.stored;
  definition.replace(language.shown.stored);
}

/** @returns {void} */
function download() {
  const href = URL.createObjectURL(new Blob([definition.text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: language.shown?.label }).click();
  URL.revokeObjectURL(href);
}

/** @returns {void} */
function format() {
  const text = definition.text;
  askLatest("format", "/format", { text }, (formatted) => {
    if (definition.text === text && formatted !== text) definition.replace(formatted);
  });
}

