// Starts one server for `.nv` files, and one for each language in the settings.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {vscode.ExtensionContext} context @returns {void} */
exports.activate = (context) => {
  const settings = vscode.workspace.getConfiguration("navel");

  /** A server starts when the first of its files is open. @param {vscode.DocumentFilter} filter @param {string[]} args @returns {void} */
  const serve = (filter, args) => {
    const server = { command: settings.get("path"), args };
    const client = new LanguageClient(`navel ${args.join(" ")}`, server, { documentSelector: [filter] });
    /** @param {vscode.TextDocument} document @returns {unknown} */
    const start = (document) => vscode.languages.match(filter, document) && client.needsStart() && client.start();
    vscode.workspace.textDocuments.forEach(start);
    context.subscriptions.push(client, vscode.workspace.onDidOpenTextDocument(start));
  };

  serve({ language: "navel" }, ["lsp"]);
  for (const [extension, language] of Object.entries(settings.get("languages") ?? {})) {
    serve({ pattern: `**/*.${extension}` }, ["lsp", "--", language]);
  }
};
