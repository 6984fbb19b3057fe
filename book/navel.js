// Navel for highlight.js. The book has been coloured before this runs, so its Navel is done again.

/** @returns {Object} */
function navel() {
  const token = [
    { className: "comment", begin: /--/, end: /$/ },
    { className: "string", begin: /"/, end: /"/, contains: [{ begin: /\\./ }] },
    { className: "string", begin: /'''|'([^'\\\n]|\\.)+'/ },
    { className: "variable", begin: /\?[A-Za-z_]\w*/ },
  ];
  /** @type {Object[]} */
  const expression = [];
  const group = { begin: /\(/, end: /\)/, contains: expression };
  // Square brackets are a class of characters in a rule, and a field elsewhere.
  const characters = { className: "regexp", begin: /\[([^\]\\\n]|\\.)*\]/ };
  const rule = { begin: /\{/, end: /\}/, contains: [...token, characters, group, "self"] };
  expression.push(
    ...token,
    rule,
    group,
    { begin: /\bdef\s+/, end: /\s|$/, returnBegin: true, contains: [{ className: "keyword", begin: /def\s/ }, { className: "title", begin: /\S+/ }] },
    { className: "keyword", begin: /\b(private(?=\s+def)|(import|include)(?=\s*"))/ },
    { className: "keyword", begin: /\b(def|lam|if|then|else|let|and|in|case|rule|of|hd|tl|write|not|true|false)\b/ },
    { className: "number", begin: /\b\d+(\.\d+([eE][-+]?\d+)?)?/ },
  );
  return { name: "Navel", contains: expression };
}

hljs.registerLanguage("navel", navel);
for (const block of document.querySelectorAll("code.language-navel")) hljs.highlightBlock(block);
