// Steps through a trace. The position after the last step shows how the run ended.

/** @typedef {{rules: string, detail: ?string, start: number, end: number, written: number, depth: ?number}} Step */

/** A browser cannot lay out boxes that are nested much deeper. */
const DEEPEST = 100;

/**
 * Draws each judgment under its premises.
 * @param {Step[]} steps @param {(index: number) => void} show
 * @returns {Map<number, HTMLElement>} Each by its step.
 */
function drawDerivations(steps, show) {
  const judgments = new Map();
  const rows = [element("proof")];
  rows[0].replaceChildren();
  steps.forEach(({ depth, rules, detail }, index) => {
    if (depth === null || depth > DEEPEST) return;
    const [inference, premises, name] = ["div", "div", "span"].map((tag) => document.createElement(tag));
    const judgment = document.createElement("button");
    [inference.className, premises.className, name.className] = ["inference", "premises", "name"];
    [judgment.className, judgment.textContent, name.textContent] = ["conclusion", detail, rules];
    if (depth === DEEPEST && steps[index + 1]?.depth === depth + 1) premises.append("⋮");
    judgment.onclick = () => show(index);
    inference.append(premises, judgment, name);
    rows[depth]?.append(inference);
    rows[depth + 1] = premises;
    judgments.set(index, judgment);
  });
  element("derivations").hidden = judgments.size === 0;
  return judgments;
}

/**
 * @param {{steps: Step[], output: string, ending: ?string}} trace @param {Marker} mark
 * @param {HTMLElement} region Where the arrow keys step.
 * @returns {void}
 */
function stepThrough({ steps, output, ending }, mark, region) {
  const [outputBytes, proof, judgments] = [encode(output), element("proof"), drawDerivations(steps, show)];
  const slider = /** @type {HTMLInputElement} */ (element("slider"));

  /** @param {number} wanted @returns {void} */
  function show(wanted) {
    const index = Math.max(0, Math.min(wanted, steps.length));
    const [step, judgment] = [steps[index], judgments.get(index)];
    slider.value = String(index);
    element("count").textContent = step ? `Step ${index + 1} of ${steps.length}` : "End";
    element("rules").textContent = step ? step.rules : "There are no more steps.";
    element("detail").textContent = step?.detail ?? "";
    element("ending").textContent = step ? "" : ending;
    element("output").textContent = decode(outputBytes.subarray(0, step?.written));
    proof.querySelector(".chosen")?.classList.remove("chosen");
    judgment?.classList.add("chosen");
    if (judgment) proof.scrollLeft = judgment.offsetLeft + (judgment.offsetWidth - proof.clientWidth) / 2;
    mark(step?.start ?? 0, step?.end ?? 0);
  }

  slider.max = String(steps.length);
  element("first").onclick = () => show(0);
  element("back").onclick = () => show(slider.valueAsNumber - 1);
  element("forward").onclick = () => show(slider.valueAsNumber + 1);
  element("last").onclick = () => show(steps.length);
  slider.oninput = () => show(slider.valueAsNumber);
  region.onkeydown = (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move && event.target !== slider) show(slider.valueAsNumber + move);
  };
  show(0);
}
