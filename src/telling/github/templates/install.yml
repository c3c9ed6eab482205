# Where no release fits, the action builds contractgate. Only what the default branch caches serves
# every pull request, so that is done here, as soon as the action is added or moved.
name: contractgate install

on:
  push:
    paths:
      - .github/workflows/contractgate*.yml
<? if is_local ?>
      - <% folder %>
      - <% folder %>/**
<? endif ?>
  workflow_dispatch:

permissions: {}

concurrency:
  group: contractgate-install-${{ github.ref }}

jobs:
  install:
    name: Install
    if: github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
    steps:
<? if is_local ?>
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
<? include "submodules" ?>
<? endif ?>
<? include "action" ?>
          command: install
