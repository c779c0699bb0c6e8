site_name: pygam_direct
site_description: Generalized additive models with mgcv's formulas, smoothness selection and tables

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.sections

markdown_extensions:
  - admonition
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocs-jupyter:
      execute: false
      include: ["*.ipynb"]
      include_source: true
      cache: false
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - getting-started.md
      - introduction.md
      - r-users.md
  - Tasks:
      - formulas.md
      - smooths.md
      - families.md
      - criteria.md
      - mixed-models.md
      - distributional.md
      - survival.md
      - inference.md
      - tables.md
      - gallery.md
      - data.md
      - large-data.md
      - saving.md
      - scikit-learn.md
  - Worked analyses:
      - A species' distribution: tutorial.ipynb
      - A time series of counts: time-series.md
      - Curves by subject: growth-curves.md
      - Many responses: many-responses.md
  - Reference:
      - reference.md
      - extending-bases.md
      - extending-families.md
  - Method:
      - method.md
      - paper.md
      - performance.md
      - architecture.md
