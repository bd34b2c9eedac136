site_name: jaxmis
docs_dir: ../docs
site_dir: ../site
use_directory_urls: false
hooks: [mkdocs_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - idea.md
  - Tutorial: tutorial.md
  - Try the explorer: live.html
  - Your study: [planning.md, explain.md, studies.md, records.md, validation.md, bias-analysis.md, tables.md, covariates.md, combinations.md, episensr.md]
  - The theory: [figures.md, explorer.md, claims.md, levels.md, own-model.md, specs.md, scale.md, audit.md]
  - Companion methods: [repeat-surveys.md, rates.md, dose-error.md, calibration.md]
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/models.md
      - model.md
      - file-format.md
      - platforms.md
      - benchmarks.md
      - architecture.md
