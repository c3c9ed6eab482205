// Runs the binary under each of GitHub's example events, and checks what it takes from them.
const assert = require("node:assert/strict");
const { execFile, execFileSync } = require("node:child_process");
const fs = require("node:fs");
const http = require("node:http");
const os = require("node:os");
const events = require("@octokit/webhooks-examples");

const folder = fs.mkdtempSync(`${os.tmpdir()}/events-`);
const git = (...words) => execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...words], { cwd: folder });
let requests = [];
let pull = {};
const server = http.createServer((request, response) => {
  requests.push(`${request.method} ${request.url}`);
  response.end(JSON.stringify(/(pulls\/\d+|user)$/.test(request.url) ? pull : []));
});

function run(name, payload, words, reportRun = {}) {
  const finding = { id: "a", kind: "new-crash", blocking: false, function: "f", file: "a.cpp", line: 1, message: "" };
  const stats = { compilations: 0, cache_hits: 0, model_calls: 0, input_tokens: 0, output_tokens: 0 };
  const report = { schema: 1, run: { command: "check", ...reportRun }, functions: [], findings: [finding], stats };
  fs.writeFileSync(`${folder}/report.json`, JSON.stringify(report));
  fs.writeFileSync(`${folder}/event.json`, JSON.stringify(payload));
  const env = {
    PATH: process.env.PATH,
    GITHUB_API_URL: `http://127.0.0.1:${server.address().port}`,
    GITHUB_REPOSITORY: "o/r",
    GITHUB_TOKEN: "t",
    GITHUB_REF: payload.ref ?? "",
    GITHUB_EVENT_NAME: name,
    GITHUB_EVENT_PATH: "event.json",
  };
  requests = [];
  return new Promise((done) => execFile(process.argv[2], words, { cwd: folder, env }, (_, out, err) => done(out + err)));
}

const holds = (text, part) => assert(String(text).includes(part), `${part} is not in ${text}`);
const publish = ["publish", "report.json"];
// The examples' commits are in no repository here, so `check` names the one that it looks for.
const checks = {
  async pull_request(payload) {
    pull = payload.pull_request;
    holds(await run("pull_request", payload, ["check", "--head", "HEAD"]), pull.base.sha.slice(0, 7));
    holds(await run("pull_request_target", payload, ["check"]), "refusing to build");
    await run("pull_request", payload, publish);
    assert.equal(requests.includes(`POST /repos/o/r/issues/${pull.number}/comments`), pull.state === "open");
  },
  async merge_group(payload) {
    holds(await run("merge_group", payload, ["check", "--head", "HEAD"]), payload.merge_group.base_sha.slice(0, 7));
    holds(await run("merge_group", payload, publish), "::warning file=a.cpp");
  },
  async push(payload) {
    assert(!(await run("push", payload, ["check"])).includes("0000000"));
    holds(await run("push", payload, publish), "::warning file=a.cpp");
    assert.deepEqual(requests, []);
  },
  async workflow_dispatch(payload) {
    await run("workflow_dispatch", payload, publish, { command: "sweep" });
    const isDefault = payload.ref === `refs/heads/${payload.repository.default_branch}`;
    assert.equal(requests.includes("POST /repos/o/r/issues"), isDefault);
  },
  async workflow_run(payload) {
    // None of the examples follows a pull request, so that one field is changed.
    const upstream = { ...payload.workflow_run, event: "pull_request" };
    await run("workflow_run", { ...payload, workflow_run: upstream }, publish, { head: upstream.head_sha });
    holds(requests, `head=${upstream.head_repository.full_name.split("/")[0]}:${upstream.head_branch}`);
  },
};

server.listen(0, "127.0.0.1", async () => {
  git("init", "-q", "-b", "master");
  git("commit", "-q", "--allow-empty", "-m", "start");
  for (const [name, check] of Object.entries(checks)) {
    const { examples } = events.find((event) => event.name === name);
    for (const example of examples) await check(example);
    console.log(`${name}: ${examples.length} example events are read rightly`);
  }
  server.close();
  fs.rmSync(folder, { recursive: true });
});
