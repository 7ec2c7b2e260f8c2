name: Labs

on: [push, workflow_dispatch]

permissions:
  contents: read

jobs:
  check:
    name: Lab ${{ matrix.lab }}
    runs-on: ubuntu-latest
    timeout-minutes: 10
    strategy:
      fail-fast: false
      matrix:
        lab: [1, 2, 3, 4, 5, 6]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm install
      - run: npx barewire lab check ${{ matrix.lab }}
