site_name: voltplast
site_description: Voltage-based synaptic plasticity in NumPy
strict: true
use_directory_urls: false # so that site/index.html works without a server

nav:
  - index.md
  - Using it:
      - networks.md
      - rates.md
      - eprop.md
      - results.md
      - custom.md
      - cookbook.md
      - cookbook_spikes.md
      - cookbook_cells.md
      - checkpoints.md
      - sweeps.md
      - mpi.md
      - nest.md
  - Recordings:
      - files.md
      - replay.md
      - fitting.md
  - Models:
      - neurons.md
      - rules.md
      - time.md
  - Speed:
      - schemes.md
      - cumulative.md
      - small_networks.md
      - performance.md
  - Evidence:
      - verification.md
      - checking.md
      - audit.md
      - gallery.md
      - figures.md
  - Published networks:
      - assemblies.md
      - clopath2010.md
      - balance.md
      - microcircuit.md
  - Reference:
      - limits.md
      - api.md
      - architecture.md

exclude_docs: |
  site_hooks/
  pictures/*.py
hooks: [docs/site_hooks/equations.py, docs/site_hooks/layout.py]

validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

extra_css: [assets/equations.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site_hooks/signatures.py]
            filters: ["!^_"]
            inherited_members: [attenuation, phi]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_source: false
