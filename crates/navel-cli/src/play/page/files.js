// The language that is open: its files, and what has become of them here and on disk.

/**
 * `base` is the text that the edits started from, and `stored` what is on disk, if anything still is.
 * @typedef {{name: string, label: string, text: string, base: string, stored?: string,
 *   history: UndoHistory, tab: HTMLElement}} NavelFile
 */

const [definition, program] = [new Editor("definition"), new Editor("program")];
const input = /** @type {HTMLTextAreaElement} */ (element("input"));

/** @type {{number: number, key: string, canSave: boolean, files: NavelFile[], shown?: NavelFile}} */
let language = { number: 0, key: "", canSave: false, files: [] };
let isSaving = false;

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
  file.tab.classList.toggle("conflict", isChanged(file) && file.stored !== file.base);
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
  definition.load(file.text, file.history);
  colourDefinition();
  showMessages();
}

/** Gives a file a text from elsewhere, as an edit that can be undone. @param {NavelFile} file @param {string} text @returns {void} */
function alter(file, text) {
  if (file.text === text) return;
  if (file === language.shown) return definition.replace(text);
  file.history.past.push(file.text);
  file.text = text;
}

/** @param {string} label @param {string} name @param {string} text @returns {NavelFile} */
function newFile(label, name, text) {
  const tab = Object.assign(document.createElement("button"), { role: "tab", textContent: label, onclick: () => showFile(file) });
  const file = { name, label, tab, text, base: text, history: noHistory(), ...recall(["file", language.key, label]) };
  return file;
}

/**
 * Takes up the files as they are on disk, but for those with edits, which stay even if they have gone.
 * @param {{name: string, label: string, text: string}[]} stored @returns {void}
 */
function adopt(stored) {
  const before = language.files;
  const labels = new Set([...stored.map((it) => it.label), ...before.filter(isChanged).map((it) => it.label), ...recallNames("file", language.key)]);
  let isAltered = false;
  language.files = [...labels].map((label) => {
    const { name = label, text = undefined } = stored.find((it) => it.label === label) ?? {};
    const file = before.find((it) => it.label === label) ?? newFile(label, name, text ?? "");
    Object.assign(file, { name, stored: text });
    if (text !== undefined && text !== file.base && (!isChanged(file) || file.text === text)) {
      [file.base, isAltered] = [text, true];
      alter(file, text);
    }
    keep(file);
    return file;
  });
  if (before.length !== labels.size || before.some((file, index) => file !== language.files[index])) {
    element("files").replaceChildren(...language.files.map((file) => file.tab));
    const shown = language.files.find((file) => file.label === recall(["shown", language.key])) ?? language.files[0];
    if (shown && shown !== language.shown) showFile(shown);
    if (shown) select(shown.tab);
    isAltered = true;
  }
  if (isAltered) update(true);
}

/** @returns {void} */
function refresh() {
  if (language.canSave && !isSaving) askLatest("refresh", "/open", { language: language.number }, (it) => adopt(it.files));
}

/** Two tabs of the browser show the same unsaved work, so that neither undoes the other's. @returns {void} */
function followOtherTab() {
  for (const file of language.files) {
    const { text, base } = recall(["file", language.key, file.label]) ?? { text: file.base, base: file.base };
    file.base = base;
    alter(file, text);
    keep(file);
  }
  refresh();
}

/** @returns {Promise<void>} */
async function save() {
  if (!language.canSave) return notify("This language is built in: download a file, or copy it with `navel new`.");
  const changed = language.files.filter((file) => isChanged(file) && file.stored !== undefined);
  const changes = changed.map(({ name, text, base }) => ({ name, text, base }));
  abandon("refresh");
  isSaving = true;
  try {
    await ask("/save", { language: language.number, changes });
    changed.forEach((file, index) => (file.base = file.stored = changes[index].text));
    const gone = language.files.find((file) => file.stored === undefined);
    if (gone) notify(`${gone.label} is no longer on disk, and is not saved. Download keeps your text.`, true);
    else notify(changed.length ? `Saved ${changed.map((file) => file.label).join(", ")}.` : "Nothing has changed.");
  } catch (error) {
    notify(`${/** @type {Error} */ (error).message}. Download keeps your text; Revert takes the disk's.`, true);
  }
  language.files.forEach(keep);
  isSaving = false;
  refresh();
}

/** Undo brings the changes back. @returns {void} */
function revert() {
  if (!language.shown) return;
  language.shown.base = language.shown.stored ?? "";
  definition.replace(language.shown.base);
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

