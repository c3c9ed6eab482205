# Checks each pull request. To block merges, make the `contractgate` check required.
name: contractgate

# No path filters: a required check that is skipped stays pending. A change with no C++ passes at once.
on:
  pull_request:
    # With contract_change_label in .contractgate.yml, add labeled and unlabeled.
    types: [opened, reopened, synchronize, edited] # edited: a new title or base branch
  merge_group:

permissions: {}

concurrency:
  group: contractgate-${{ github.ref }}
  cancel-in-progress: true

jobs:
  contractgate:
    name: contractgate
    runs-on: ubuntu-latest
    timeout-minutes: 45
    outputs:
      pending: ${{ steps.gate.outputs.pending }}
    permissions:
      contents: read
      pull-requests: write # for the review
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
          persist-credentials: false
<? include "submodules" ?>
      # Install the libraries that the code needs here. If its build downloads some, or is not CMake
      # or Meson, configure it here too: `contractgate doctor` says how.
<? include "action" ?>
          proposals: later
        id: gate

  # Do not make this one required: no merge should wait for a proposal.
  proposals:
    name: Propose contracts
    needs: contractgate
    if: ${{ !cancelled() && github.event_name == 'pull_request' && needs.contractgate.outputs.pending > 0 }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: read
      pull-requests: write # for the review
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
          persist-credentials: false
<? include "submodules" ?>
      # Repeat here what the job above installs and configures.
<? include "action" ?>
          proposals: only
