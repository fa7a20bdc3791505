site_name: napari-anomalous-diffusion
site_dir: build/site
# Pages are plain files, so that the site also works when opened from disk.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false

# The hook gives the site the repository's layout, so these paths start at its root.
hooks: [scripts/site_layout.py]
watch: [README.md, CONTRIBUTING.md, src]
nav:
  - Home: README.md
  - docs/tutorial.md
  - docs/experiments.md
  - docs/results.md
  - docs/other_tools.md
  - docs/upgrading.md
  - docs/formats.md
  - docs/command.md
  - docs/api.md
  - docs/method.md
  - docs/paper.md
  - docs/benchmarks.md
  - docs/architecture.md
  - CONTRIBUTING.md

# Every warning fails the build. Links to other sites are not fetched.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      # Anchors as GitHub makes them, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/settings_reference.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
