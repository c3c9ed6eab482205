// Checks recorded requests, and the reply fields that we read, against GitHub's OpenAPI description.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const Ajv = require("ajv");

const REPO = "/repos/{owner}/{repo}";
const POST = ["id", "body", "html_url", "user.login", "user.type"];
const FIELDS_READ = {
  "get /user": ["login"],
  [`get ${REPO}`]: ["default_branch"],
  [`get ${REPO}/pulls`]: [...POST, "number", "state", "head.sha", "head.repo.full_name"],
  [`get ${REPO}/pulls/{pull_number}`]: ["state", "head.sha"],
  [`get ${REPO}/pulls/{pull_number}/files`]: ["filename", "patch"],
  [`get ${REPO}/pulls/{pull_number}/comments`]: [...POST, "line"],
  [`get ${REPO}/issues`]: [...POST, "number", "state"],
  [`get ${REPO}/issues/{issue_number}/comments`]: POST,
  [`get ${REPO}/git/commits/{commit_sha}`]: ["tree.sha"],
  [`post ${REPO}/git/blobs`]: ["sha"],
  [`post ${REPO}/git/trees`]: ["sha"],
  [`post ${REPO}/git/commits`]: ["sha"],
};

// The description allows unknown fields, which would hide a misspelt one.
function closed(schema) {
  if (Array.isArray(schema)) return schema.map(closed);
  if (schema === null || typeof schema !== "object") return schema;
  const entries = Object.entries(schema).filter(([key]) => key !== "nullable" || schema.type);
  const copy = Object.fromEntries(entries.map(([key, value]) => [key, closed(value)]));
  return schema.type === "object" && schema.properties ? { ...copy, additionalProperties: false } : copy;
}

function property(schema, name) {
  const forms = [schema, schema?.items, ...(schema?.oneOf ?? []), ...(schema?.anyOf ?? [])];
  return forms.map((form) => form?.properties?.[name]).find(Boolean);
}

function check(name, requests) {
  const { paths } = JSON.parse(fs.readFileSync(`${__dirname}/node_modules/@octokit/openapi/generated/${name}`));
  const ajv = new Ajv({ strict: false, validateFormats: false });
  const coercing = new Ajv({ strict: false, validateFormats: false, coerceTypes: true });
  const pattern = (route) =>
    new RegExp(`^${route.replace("{ref}", ".+").replace(/{\w+_(number|id)}/g, "\\d+").replace(/{\w+}/g, "[^/]+")}$`);
  const routes = Object.keys(paths).map((route) => [route, pattern(route)]);
  const used = new Set();
  for (const { method, path, query, body } of requests) {
    const verb = method.toLowerCase();
    const [route] = routes.find(([route, regex]) => paths[route][verb] && regex.test(path)) ?? [];
    assert(route, `${name} has no ${method} ${path}`);
    const operation = paths[route][verb];
    assert(!operation.deprecated, `${method} ${route} is deprecated`);
    used.add(`${verb} ${route}`);
    for (const [key, value] of new URLSearchParams(query)) {
      const parameter = operation.parameters.find((it) => it.in === "query" && it.name === key);
      assert(parameter && coercing.validate(parameter.schema, value), `${route} takes no ${key}=${value}`);
    }
    const schema = operation.requestBody?.content["application/json"].schema;
    assert.equal(Boolean(schema), body !== null, `the body of ${method} ${route}`);
    if (schema) assert(ajv.validate((operation.closed ??= closed(schema)), body), `${route}: ${ajv.errorsText()}`);
  }
  for (const [operation, fields] of Object.entries(FIELDS_READ)) {
    assert(used.has(operation), `no test sends ${operation}`);
    const [verb, route] = operation.split(" ");
    const { responses } = paths[route][verb];
    const { schema } = (responses[200] ?? responses[201]).content["application/json"];
    for (const field of fields) assert(field.split(".").reduce(property, schema), `${operation} has no ${field}`);
  }
  console.log(`${name}: ${requests.length} requests to ${used.size} operations are valid`);
}

const lines = fs.readFileSync(process.argv[2], "utf8").trim().split("\n");
// A link to a next page is GitHub's own, and names the repository by its number.
const requests = lines.map((line) => JSON.parse(line)).filter(({ path }) => !path.startsWith("/repositories/"));
const descriptions = fs.readdirSync(`${__dirname}/node_modules/@octokit/openapi/generated`);
check("api.github.com.deref.json", requests);
check(descriptions.find((name) => /^ghes.*deref/.test(name)), requests);
