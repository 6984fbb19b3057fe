// Steps through a trace. The position after the last step shows how the run ended.

/** @type {{rules: string, detail: ?string, start: number, end: number, written: number}[]} */
const steps = data.steps;
const outputBytes = new TextEncoder().encode(data.output);
const slider = /** @type {HTMLInputElement} */ (element("slider"));
slider.max = String(steps.length);

/** @param {number} wanted @returns {void} */
function show(wanted) {
  const index = Math.max(0, Math.min(wanted, steps.length));
  const step = steps[index];
  slider.value = String(index);
  element("count").textContent = step ? `Step ${index + 1} of ${steps.length}` : "End";
  element("rules").textContent = step ? step.rules : "There are no more steps.";
  element("detail").textContent = step?.detail ?? "";
  element("ending").textContent = step ? "" : data.ending;
  element("output").textContent = decode(outputBytes.subarray(0, step?.written));
  highlight(step?.start ?? 0, step?.end ?? 0);
}

element("first").onclick = () => show(0);
element("back").onclick = () => show(slider.valueAsNumber - 1);
element("forward").onclick = () => show(slider.valueAsNumber + 1);
element("last").onclick = () => show(steps.length);
slider.oninput = () => show(slider.valueAsNumber);
document.onkeydown = (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && event.target !== slider) show(slider.valueAsNumber + move);
};
show(0);
