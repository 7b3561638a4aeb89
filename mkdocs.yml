# The site: `mkdocs serve`, or `mkdocs build` into site/. It needs the extra `docs`.
site_name: lofi-gym
site_description: Gymnasium environments and a benchmark for multi-user MIMO scheduling
strict: true
use_directory_urls: false

# There is no `repo_url`, because the theme would then call the repository's API.
theme:
  name: material
  custom_dir: tools/theme
  font: false
  icon:
    logo: material/access-point
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
  palette:
    primary: indigo
extra_css:
  - style.css

hooks:
  - tools/site_hooks.py

plugins:
  - search:
      separator: '[\s\-,:=.()\[\]"/]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: |
  /source/

nav:
  - Home: index.md
  - Tasks:
      - tasks/partition-16.md
      - tasks/partition-64.md
      - tasks/deadlines.md
      - tasks/urban.md
      - tasks/ftp.md
      - tasks/xr.md
      - tasks/network.md
      - tasks/network-ftp.md
  - The benchmark:
      - The suite: benchmark.md
      - leaderboard.md
      - results.md
      - validation.md
      - speed.md
  - The partition:
      - Environment: environment.md
      - System model: system-model.md
      - Schedulers: schedulers.md
  - The cell:
      - Model and environments: cell.md
      - urban.md
      - Schedulers: cell-schedulers.md
      - stages.md
      - Tutorial: urban-tutorial.md
  - The network:
      - Model and environments: network.md
      - Schedulers: network-schedulers.md
      - Tutorial: network-tutorial.md
  - Guides:
      - training.md
      - recipes.md
      - libraries.md
      - evaluation.md
      - channels.md
      - files.md
  - API reference:
      - reference/api.md
      - reference/keywords.md
      - reference/commands.md
      - reference/fields.md
      - reference/formats.md
      - reference/methods.md
  - About:
      - glossary.md
      - references.md
      - upgrading.md
      - contributing.md
