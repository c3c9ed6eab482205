// Read by scripts/lint-js, which installs these packages.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  js.configs.recommended,
  { rules: { "no-unused-vars": ["error", { ignoreRestSiblings: true }] } },
  { files: ["src/**"], languageOptions: { sourceType: "script", globals: globals.browser } },
  { files: ["tests/**", "*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
];
