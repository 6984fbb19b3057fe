// @ts-check
// What the views share. Text is only ever set as text, never as markup.

/** Shows a span of the program, which counts bytes of UTF-8. @typedef {(start: number, end: number) => void} Marker */

/** @param {string} id @returns {HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} text @returns {Uint8Array} */
const encode = (text) => new TextEncoder().encode(text);

/** @param {Uint8Array} bytes @returns {string} */
const decode = (bytes) => new TextDecoder().decode(bytes);

/** The height of a box with a label in it. */
const BOX = 24;

/** @param {string} label @returns {number} */
const boxWidth = (label) => [...label].length * 7.9 + 16;

/** @param {Element} parent @param {string} name @param {Object} attributes @returns {SVGElement} */
function draw(parent, name, attributes) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, String(value));
  return parent.appendChild(shape);
}
