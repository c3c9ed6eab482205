<? macro publishing_permissions() ?>
    permissions:
<? if propose > 0 ?>
      contents: write # for the branch with proposed contracts
      pull-requests: write # for its pull request
<? else ?>
      contents: read
<? endif ?>
      issues: write # for the tracking issue
<?- endmacro ?>
# Sweeps the default branch each night: keeps the tracking issue current and the cache warm.
name: contractgate sweep

on:
  schedule:
    - cron: "23 3 * * *"
  workflow_dispatch:

permissions: {}

concurrency:
  group: contractgate-sweep

jobs:
  sweep:
    name: Sweep
    runs-on: ubuntu-latest
    timeout-minutes: 150
<? if shards > 1 ?>
    strategy:
      fail-fast: false
      matrix:
        shard: [<% range(1, shards + 1) | join(", ") %>]
    permissions:
      contents: read
<? else ?>
<% publishing_permissions() %>
<? endif ?>
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
<? include "submodules" ?>
      # Repeat the set-up steps of contractgate.yml here.
<? include "action" ?>
          budget: 2h # The next sweep goes on where this one stopped.
<? if shards > 1 ?>
          shard: ${{ matrix.shard }}/<% shards %>

  merge:
    name: Merge the shards
    needs: sweep
    if: always() # A lost shard is reported, and the others' work is kept.
    runs-on: ubuntu-latest
    timeout-minutes: 45
<% publishing_permissions() %>
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
<? include "submodules" ?>
<? include "action" ?>
          command: merge
<? endif ?>
<? if propose > 0 ?>
          propose: <% propose %>
<? endif ?>
