# Posts the review for pull requests whose own run cannot: those of forks.
# This job can write, so never check out or build the pull request's code in it.
name: contractgate review

on: # zizmor: ignore[dangerous-triggers] the report is read as untrusted data, and nothing is run
  workflow_run:
    workflows: [contractgate]
    types: [completed]

permissions: {}

concurrency:
  group: contractgate-review-${{ github.event.workflow_run.head_repository.id }}-${{ github.event.workflow_run.head_branch }}

jobs:
  publish:
    name: Publish
    if: >-
      github.event.workflow_run.event == 'pull_request' &&
      github.event.workflow_run.head_repository.full_name != github.repository
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      actions: read # for the report
      contents: read
      pull-requests: write # for the review
    steps:
<? if is_local ?>
      # The default branch, only for the action's own files.
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
<? include "submodules" ?>
<? endif ?>
<? include "action" ?>
