site_name: featurelab
site_description: Classical feature engineering on biosignals, with sleep built in.
strict: true
use_directory_urls: false  # So that the built site opens from the disk.
hooks: [scripts/site_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # It would be loaded from the network.

extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true

nav:
  - index.md
  - installing.md
  - Features and labels:
      - labels.md
      - your-own.md
      - features.md
      - comparing-methods.md
      - method-files.md
      - python.md
  - Sleep:
      - tutorial.md
      - checking.md
      - scoring.md
      - reviewing.md
      - review-page.md
      - adapting.md
      - summarizing.md
      - sleep-measures.md
  - Evidence:
      - results.md
      - performance.md
      - model-card.md
      - leakage.md
      - papers.md
      - reports/README.md
  - Reference:
      - input-files.md
      - output-files.md
      - comparison-files.md
      - data-sets.md
      - large-cohorts.md
      - development.md
  - Python names:
      - api/featurelab.md
      - api/featurelab.features.md
      - api/featurelab.selection.md
      - api/featurelab.classifiers.md
      - api/featurelab.deep.md
      - api/featurelab.report.md
