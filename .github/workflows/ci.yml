name: ci

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm # the scripts install Debian 12's packages
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
      - name: Let the container's user read the checkout
        run: git config --global --add safe.directory '*'
      - run: .ci/run
