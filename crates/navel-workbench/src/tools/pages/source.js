// The data of a page that is saved in a file, and the program that it shows.

/** @type {any} */
const data = JSON.parse(element("data").textContent ?? "");
const sourceBytes = encode(data.source);

/** @type {Marker} */
function highlight(start, end) {
  const view = element("source");
  const mark = document.createElement("mark");
  mark.textContent = decode(sourceBytes.subarray(start, end));
  view.replaceChildren(decode(sourceBytes.subarray(0, start)), mark, decode(sourceBytes.subarray(end)));
  if (mark.offsetTop < view.scrollTop || mark.offsetTop > view.scrollTop + view.clientHeight - 20) {
    view.scrollTop = mark.offsetTop - view.clientHeight / 3;
  }
}

/** @param {(offset: number) => void} respond @returns {void} */
function onClickInSource(respond) {
  element("source").onclick = () => {
    const selection = getSelection();
    if (!selection?.focusNode) return;
    const before = new Range();
    before.setStart(element("source"), 0);
    before.setEnd(selection.focusNode, selection.focusOffset);
    respond(encode(before.toString()).length);
  };
}

highlight(0, 0);
