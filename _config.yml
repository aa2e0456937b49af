title: Kalman Filtering, from One Measurement to Deep State-Space Models
author: The kfutils authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, build, node_modules, work, marks, tests, data, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

# The site shows the stored outputs. `python course.py run` refreshes them.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents: {targetname: book.tex}

html:
  favicon: book/_static/favicon.svg
  extra_footer: Text and figures CC BY 4.0, code MIT.

# Give your repository's address on GitHub, and each notebook gets Colab and Binder buttons.
repository:
  url: ""

# The theme's own buttons would open the sheets' sources, which hold the solutions.
launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    book.tools.extension: .
  recursive_update: true
  config:
    # Set this to false to publish the site and the PDF without the sheets' solutions.
    publish_solutions: true

    # Where readers' browsers get Python at their first Run: Pyodide's CDN, or your own copy of
    # that folder. Leave it empty for pages without editors.
    pyodide_url: https://cdn.jsdelivr.net/pyodide/v314.0.3/full/

    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [figures.js]
    html_theme_options:
      navbar_persistent: []
      enable_search_shortcuts: false  # on a phone, "/" would leave an editor for the search
      logo: {text: Kalman Filtering}
    nb_render_markdown_format: myst
    myst_heading_anchors: 2  # so that a link can lead to a section, as in textbook.md#update
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_mock_imports: [torch, safetensors]  # so that the book builds without them
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    latex_domain_indices: false
    latex_elements:
      papersize: a4paper
      figure_align: H
      extraclassoptions: openany,oneside
      tableofcontents: \renewcommand{\contentsname}{Contents}\sphinxtableofcontents
      makeindex: ""
      printindex: ""
