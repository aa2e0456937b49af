name: Book

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    container: python:3.15-bookworm  # Ubuntu has Chromium only as a snap
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 26
      - name: Once a week, try the newest dependencies
        if: github.event_name == 'schedule'
        # Jupyter Book 2 is another program, with another configuration.
        run: sed -i -E '/^-c /d; s/^jupyter-book==.*/jupyter-book<2/; s/^([a-z0-9-]+)==[^ ;]*/\1/' requirements/*.txt
      - run: bash .ci/run

  light:
    name: A reader's and a student's install
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version-file: .python-version
      - run: python course.py build
      - run: python course.py lab --no-torch --version
      - run: python course.py run notebooks/01_first_filter.ipynb notebooks/exercises/sheet01.ipynb

  lowest:
    name: The oldest dependencies that kfutils declares
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: bash .ci/lowest

  wheels:
    name: The pins resolve on every system
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version-file: .python-version
      - run: pip install uv packaging
      - run: python -m tests.install.platforms

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-24.04
    concurrency: publish
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version-file: .python-version
      - run: python course.py build
      - run: python course.py pdf --only slides
      - name: Keep a copy on a branch, from which Colab and Binder open the notebooks
        run: pipx run ghp-import==2.1.0 --no-jekyll --no-history --push --force _build/html
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - id: deployment
        uses: actions/deploy-pages@v5
