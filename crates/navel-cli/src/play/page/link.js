// What is outside the page: the server, and the browser's store.

/** @param {string} text @param {boolean} [isError] @returns {void} */
function notify(text, isError = false) {
  element("notice").textContent = text;
  element("notice").className = isError ? "error" : "";
}

/** @param {string} path @param {Object} body @param {AbortSignal} [signal] @returns {Promise<any>} */
async function ask(path, body, signal) {
  const response = await fetch(path + location.search, { method: "POST", body: JSON.stringify(body), signal }).catch(() => {
    throw new Error("There is no answer: is `navel play` still running?");
  });
  if (!response.ok) throw new Error((await response.text()).replace(/^error: /, ""));
  return response.json();
}

/** @type {Map<string, AbortController>} */
const awaited = new Map();

/** Giving up a request also ends the work on it. @param {string} topic @returns {void} */
const abandon = (topic) => awaited.get(topic)?.abort();

/**
 * Asks, in place of any earlier request on the topic, whose answer is then never used.
 * @param {string} topic @param {string} path @param {Object} body @param {(answer: any) => void} use
 * @param {number} [delay] In milliseconds.
 * @returns {Promise<void>}
 */
async function askLatest(topic, path, body, use, delay = 0) {
  abandon(topic);
  const control = new AbortController();
  awaited.set(topic, control);
  try {
    if (delay) await new Promise((resume) => setTimeout(resume, delay));
    const answer = await ask(path, body, control.signal);
    if (!control.signal.aborted) use(answer);
  } catch (error) {
    if (!control.signal.aborted) notify(/** @type {Error} */ (error).message, true);
  }
}

/** @param {string[]} key @returns {any} */
function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(JSON.stringify(key)) ?? "null");
  } catch {
    return null;
  }
}

/** The last parts of the keys that start with these two. @param {string} kind @param {string} owner @returns {string[]} */
function recallNames(kind, owner) {
  const start = JSON.stringify([kind, owner, ""]).slice(0, -2);
  try {
    return Object.keys(localStorage).filter((key) => key.startsWith(start)).map((key) => JSON.parse(key)[2]);
  } catch {
    return [];
  }
}

/** @param {string[]} key @param {any} value Null forgets. @returns {void} */
function remember(key, value) {
  try {
    if (value === null) localStorage.removeItem(JSON.stringify(key));
    else localStorage.setItem(JSON.stringify(key), JSON.stringify(value));
  } catch {
    notify("The browser will not store this work, so a reload would lose it.", true);
    onbeforeunload = (event) => event.preventDefault();
  }
}

