title: Structural Credit Risk, Replicated
author: The credit-lib project
copyright: "2026"
only_build_toc_files: true
# only_build_toc_files overlooks hidden folders, such as .venv.
exclude_patterns: [".*", "**/.*", _build, dist]
bibtex_bibfiles: [book/references.bib]

execute:
  # The execution cache sees only the text of cells, so it would hide edits to the library.
  execute_notebooks: force
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    evidence: book/_ext
    finish: book/_ext
  recursive_update: true
  config:
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    add_module_names: false
    bibtex_default_style: plain
    bibtex_reference_style: round_brackets
    default_role: code
    html_context:
      default_mode: auto
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      show_toc_level: 2
    language: en
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
