// @ts-check
// What the pages share. Text is only ever set as text, never as markup.

/** @param {string} id @returns {HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {any} */
const data = JSON.parse(element("data").textContent ?? "");

/** Spans count the bytes of UTF-8. @type {Uint8Array} */
const sourceBytes = new TextEncoder().encode(data.source);

/** @param {Uint8Array} bytes @returns {string} */
const decode = (bytes) => new TextDecoder().decode(bytes);

/** Shows the source with one span marked. @param {number} start @param {number} end @returns {void} */
function highlight(start, end) {
  const view = element("source");
  const mark = document.createElement("mark");
  mark.textContent = decode(sourceBytes.subarray(start, end));
  view.replaceChildren(decode(sourceBytes.subarray(0, start)), mark, decode(sourceBytes.subarray(end)));
  if (mark.offsetTop < view.scrollTop || mark.offsetTop > view.scrollTop + view.clientHeight - 20) {
    view.scrollTop = mark.offsetTop - view.clientHeight / 3;
  }
}

/** @param {Element} parent @param {string} name @param {Object} attributes @returns {SVGElement} */
function draw(parent, name, attributes) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, String(value));
  return parent.appendChild(shape);
}
