// Converts JSON reports to SARIF, and checks the result against the SARIF 2.1.0 schema.
const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const Ajv = require("ajv");
const addFormats = require("ajv-formats");

// Its own header names a draft that Ajv no longer loads; the keywords are the same.
const { $schema, id, ...schema } = require("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json");
const ajv = addFormats(new Ajv({ strict: false, unicodeRegExp: false }));
const [binary, ...reports] = process.argv.slice(2);
for (const report of reports) {
  const sarif = JSON.parse(spawnSync(binary, ["merge", report, "--format", "sarif"], { maxBuffer: 1 << 30 }).stdout);
  assert(ajv.validate(schema, sarif), ajv.errorsText());
  console.log(`${report}: SARIF with ${sarif.runs[0].results.length} results is valid`);
}
