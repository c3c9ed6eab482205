name: contractgate
description: Fuzzes the C++ functions that a pull request changes, proposes contracts and enforces them
branding:
  icon: shield
  color: blue

inputs:
  command:
    description: >-
      check, sweep, verify, merge, publish or install. By default, check on pull_request,
      merge_group and push, sweep on schedule and workflow_dispatch, and publish on workflow_run.
    default: ""
  working-directory:
    description: The folder that holds the checkout.
    default: .
  compile-commands:
    description: The compile database. By default it is searched for, or made from CMake or Meson.
    default: ""
  budget:
    description: A deadline for the run, such as 20m. By default 2h for a sweep, else 15m.
    default: ""
  paths:
    description: For sweep and verify, the files and folders to cover, one a line.
    default: ""
  arguments:
    description: More arguments for check, sweep or verify, one a line, such as --seed=3.
    default: ""
  shard:
    description: I/N, to sweep one part in a job matrix. A later job runs the merge command.
    default: ""
  propose:
    description: After a sweep, open a pull request with this many of the strongest new contracts.
    default: "0"
  proposals:
    description: >-
      When a check infers contracts: now, later (the verdict comes first), or only (the job that
      follows a check with later, and adds them to its report).
    default: now
  category:
    description: A name that keeps this job's comments, cache and artifacts apart from other jobs'.
    default: ""
  token:
    description: The token for comments. Empty leaves only annotations and the job summary.
    default: ${{ github.token }}
  model:
    description: A language model that proposes richer contracts. None is needed.
    default: ""
  model-url:
    description: The model's server.
    default: ""
  model-key:
    description: The model's key.
    default: ""
  binary:
    description: A contractgate binary to use, by path or by its name on PATH.
    default: ""
  sha256:
    description: The checksum that the release's archive must have. By default, the release's own.
    default: ""
  release-token:
    description: A token that can read the action's repository, if that is private. By default, the job's.
    default: ""
  cache-limit:
    description: The most that one saved store may hold, before compression.
    default: 500 MB
  cache:
    description: Whether to keep the store, and a binary that had to be built, in the Actions cache.
    default: "true"
  artifact:
    description: Whether to upload the reports. Comments on forks need it.
    default: "true"
  fail-on-blocking:
    description: Whether a blocking finding fails the job.
    default: "true"

outputs:
  status:
    description: 0 if nothing blocks, 1 if a finding blocks, 2 if the tool could not do its job.
    value: ${{ steps.run.outputs.status }}
  blocking:
    description: The number of findings that block.
    value: ${{ steps.publish.outputs.blocking }}
  findings:
    description: The number of findings, blocking or not.
    value: ${{ steps.publish.outputs.findings }}
  functions:
    description: The number of functions in the report.
    value: ${{ steps.publish.outputs.functions }}
  pending:
    description: The number of functions whose proposals were left for later.
    value: ${{ steps.publish.outputs.pending }}
  proposals:
    description: The number of contracts worth accepting.
    value: ${{ steps.publish.outputs.proposals }}
  unchecked:
    description: The number of functions that could not be checked.
    value: ${{ steps.publish.outputs.unchecked }}
  report:
    description: The path of the JSON report.
    value: ${{ steps.run.outputs.report }}
  sarif:
    description: The path of the SARIF report.
    value: ${{ steps.run.outputs.sarif }}
  html:
    description: The path of the HTML report.
    value: ${{ steps.run.outputs.html }}

# Inputs reach the shell only through the environment. No step that builds or runs the
# repository's code is given the token.
runs:
  using: composite
  steps:
    - name: Choose the command
      id: plan
      shell: bash
      env:
        COMMAND: ${{ inputs.command }}
        CATEGORY: ${{ inputs.category }}
        SHARD: ${{ inputs.shard }}
        # Read here: after a nested action has run, this names that action's repository.
        ACTION_REPOSITORY: ${{ github.action_repository }}
      run: bash "$GITHUB_ACTION_PATH/action/plan.sh"

    - name: Restore a binary that was built before
      if: inputs.binary == '' && inputs.cache == 'true'
      continue-on-error: true
      uses: actions/cache/restore@v6
      with:
        path: ${{ steps.plan.outputs.binary }}
        key: ${{ steps.plan.outputs.binary-key }}

    - name: Get contractgate
      id: install
      shell: bash
      env:
        BINARY: ${{ steps.plan.outputs.binary }}
        GIVEN_BINARY: ${{ inputs.binary }}
        RELEASE_URL: ${{ steps.plan.outputs.release-url }}
        RELEASES_API: ${{ steps.plan.outputs.releases-api }}
        RELEASE_TOKEN: ${{ inputs.release-token || github.token }}
        SHA256: ${{ inputs.sha256 }}
      run: bash "$GITHUB_ACTION_PATH/action/install.sh"

    - name: Save the binary
      if: steps.install.outputs.built == 'true' && inputs.cache == 'true'
      continue-on-error: true
      uses: actions/cache/save@v6
      with:
        path: ${{ steps.plan.outputs.binary }}
        key: ${{ steps.plan.outputs.binary-key }}

    - name: Install the tools that are lacking
      if: steps.plan.outputs.builds == 'true'
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      run: bash "$GITHUB_ACTION_PATH/action/toolchain.sh"

    # The path is part of a cache entry's identity, so it must not depend on the runner's folders.
    - name: Restore the store
      id: restore
      if: inputs.cache == 'true' && steps.plan.outputs.has-store == 'true'
      continue-on-error: true
      uses: actions/cache/restore@v6
      with:
        path: .contractgate
        key: ${{ steps.plan.outputs.store-key }}
        restore-keys: ${{ steps.plan.outputs.store-prefix }}

    - name: Download the shards
      if: steps.plan.outputs.command == 'merge'
      uses: actions/download-artifact@v8
      with:
        pattern: ${{ steps.plan.outputs.artifact }}+shard-*
        merge-multiple: true
        path: ${{ steps.plan.outputs.incoming }}

    - name: Download the pull request's report
      if: steps.plan.outputs.command == 'publish' || inputs.proposals == 'only'
      # A run that was cancelled, or failed early, has none.
      continue-on-error: true
      uses: actions/download-artifact@v8
      with:
        name: ${{ steps.plan.outputs.artifact }}
        run-id: ${{ github.event.workflow_run.id || github.run_id }}
        github-token: ${{ github.event.workflow_run.id && inputs.token || '' }}
        path: ${{ steps.plan.outputs.incoming }}

    - name: Run contractgate
      id: run
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BINARY: ${{ steps.plan.outputs.binary }}
        COMMAND: ${{ steps.plan.outputs.command }}
        STORE: ${{ steps.plan.outputs.store }}
        INCOMING: ${{ steps.plan.outputs.incoming }}
        REPORTS: ${{ steps.plan.outputs.reports }}
        COMPILE_COMMANDS: ${{ inputs.compile-commands }}
        BUDGET: ${{ inputs.budget }}
        PATHS: ${{ inputs.paths }}
        PROPOSALS: ${{ inputs.proposals }}
        ARGUMENTS: ${{ inputs.arguments }}
        SHARD: ${{ inputs.shard }}
        MODEL: ${{ inputs.model }}
        MODEL_URL: ${{ inputs.model-url }}
        MODEL_KEY: ${{ inputs.model-key }}
      run: bash "$GITHUB_ACTION_PATH/action/run.sh"

    - name: Publish the report
      id: publish
      if: steps.run.outputs.report != ''
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BINARY: ${{ steps.plan.outputs.binary }}
        COMMAND: ${{ steps.plan.outputs.command }}
        REPORT: ${{ steps.run.outputs.report }}
        CATEGORY: ${{ inputs.category }}
        PROPOSE: ${{ inputs.propose }}
        GITHUB_TOKEN: ${{ inputs.token }}
      run: bash "$GITHUB_ACTION_PATH/action/publish.sh"

    # A shard's store travels as an artifact, and the merge job saves the whole. A merge queue's
    # cache is read by nobody, and a change with no function in play adds nothing.
    - name: Trim the store
      id: trim
      if: >-
        always() && inputs.cache == 'true' && steps.install.outcome == 'success' &&
        steps.plan.outputs.has-store == 'true' && inputs.shard == '' &&
        github.event_name != 'merge_group' && steps.publish.outputs.functions != '0'
      continue-on-error: true
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BINARY: ${{ steps.plan.outputs.binary }}
        COMMAND: ${{ steps.plan.outputs.command }}
        STORE: ${{ steps.plan.outputs.store }}
        RESTORED_KEY: ${{ steps.restore.outputs.cache-matched-key }}
        LIMIT: ${{ inputs.cache-limit }}
        MODEL: ${{ inputs.model }}
      run: bash "$GITHUB_ACTION_PATH/action/trim.sh"

    - name: Save the store
      if: always() && steps.trim.outputs.save == 'true'
      continue-on-error: true
      uses: actions/cache/save@v6
      with:
        path: .contractgate
        key: ${{ steps.plan.outputs.store-key }}

    - name: Export the shard's store
      if: always() && inputs.shard != '' && steps.install.outcome == 'success'
      continue-on-error: true
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BINARY: ${{ steps.plan.outputs.binary }}
        STORE: ${{ steps.plan.outputs.store }}
        EXPORT: ${{ steps.plan.outputs.reports }}/shard-${{ steps.plan.outputs.shard-index }}.store
      run: '"$BINARY" store export "$EXPORT" --store "$STORE"'

    - name: Upload the shard
      if: always() && inputs.shard != '' && steps.install.outcome == 'success'
      uses: actions/upload-artifact@v7
      with:
        name: ${{ steps.plan.outputs.artifact }}+shard-${{ steps.plan.outputs.shard-index }}
        path: ${{ steps.plan.outputs.reports }}
        overwrite: true
        retention-days: 3

    - name: Upload the reports
      if: inputs.artifact == 'true' && steps.run.outputs.html != ''
      continue-on-error: true
      uses: actions/upload-artifact@v7
      with:
        name: ${{ steps.plan.outputs.artifact }}
        path: ${{ steps.plan.outputs.reports }}
        overwrite: true

    - name: Give the verdict
      shell: bash
      env:
        STATUS: ${{ steps.run.outputs.status }}
        # For a shard, the merge job gives the verdict on findings, and for proposals the job before.
        FAIL_ON_BLOCKING: ${{ inputs.fail-on-blocking != 'false' && inputs.shard == '' && inputs.proposals != 'only' }}
      run: bash "$GITHUB_ACTION_PATH/action/verdict.sh"
