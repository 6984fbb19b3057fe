// Steps through a trace. The position after the last step shows how the run ended.

/** @type {{rules: string, detail: ?string, start: number, end: number, written: number, depth: ?number}[]} */
const steps = data.steps;
const outputBytes = new TextEncoder().encode(data.output);
const slider = /** @type {HTMLInputElement} */ (element("slider"));
slider.max = String(steps.length);

/** A browser cannot lay out boxes that are nested much deeper. */
const DEEPEST = 100;

/** Draws each judgment under its premises. @returns {Map<number, HTMLElement>} Each by its step. */
function drawDerivations() {
  const judgments = new Map();
  const rows = [element("proof")];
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

const judgments = drawDerivations();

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
  document.querySelector(".chosen")?.classList.remove("chosen");
  const [proof, judgment] = [element("proof"), judgments.get(index)];
  judgment?.classList.add("chosen");
  if (judgment) proof.scrollLeft = judgment.offsetLeft + (judgment.offsetWidth - proof.clientWidth) / 2;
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
