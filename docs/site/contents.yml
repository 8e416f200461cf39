root: README
subtrees:
  - caption: Guide
    entries:
      - file: docs/guide/install
      - file: docs/guide/tutorial
      - file: docs/guide/tag-files
      - file: docs/guide/fitting
      - file: docs/guide/groups
      - file: docs/guide/other-data
      - file: docs/guide/matrices
      - file: docs/guide/exports
      - file: docs/guide/r
      - file: docs/guide/risk
      - file: docs/guide/mortality
      - file: docs/upgrading
  - caption: Reference
    entries:
      - file: docs/reference/auto
      - file: docs/reference/estimators
      - file: docs/reference/methods
      - file: docs/reference/options
      - file: docs/reference/priors
      - file: docs/reference/sampler
      - file: docs/reference/python
      - file: docs/reference/api
      - file: docs/reference/pymc
      - file: notebooks/fit-and-compare
      - file: notebooks/matrices-and-risk
      - file: notebooks/lobster-moults
      - file: docs/reference/studies
      - file: docs/reference/study-results
      - file: docs/reference/references
      - file: data/README
      - file: docs/performance
      - file: docs/architecture
      - file: CONTRIBUTING
