const { LanguageClient } = require("vscode-languageclient/node");

/** @type {Record<string, string[]>} */
const servers = { navel: ["lsp"], tiny: ["lsp", "tiny"] };

/** @param {import("vscode").ExtensionContext} context @returns {void} */
exports.activate = (context) => {
  for (const [language, args] of Object.entries(servers)) {
    const server = { command: "navel", args };
    const client = new LanguageClient(language, server, { documentSelector: [{ language }] });
    context.subscriptions.push(client);
    client.start();
  }
};
