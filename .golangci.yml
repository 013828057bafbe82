version: "2"

run:
  timeout: 15m
  build-tags: [profile]

linters:
  default: standard
  enable:
    - bidichk
    - copyloopvar
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - reassign
    - rowserrcheck
    - unconvert
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        - (*database/sql.Tx).Rollback
    errorlint:
      errorf: false # %v keeps a cause out of the chain, which is sometimes the point
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      checks: [all, -ST1000, -ST1003, -ST1005, -ST1016, -ST1020, -ST1021, -ST1022, -QF*]
  exclusions:
    presets:
      - std-error-handling # Close, Flush, Remove and printing
    rules:
      - {path: "internal/roster/(imports/words|query/dates).go", linters: [misspell]} # they list the words of other languages

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/memberbridge/memberbridge

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
