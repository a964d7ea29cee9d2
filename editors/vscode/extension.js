// Starts `landau lsp`. Everything but the highlighting comes from there.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("landau");
  const server = { command: settings.get("path"), args: ["lsp", ...settings.get("arguments")] };
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "landau" }));
  client = new LanguageClient("landau", "Landau", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
