version: "2"

run:
  timeout: 15m
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - funlen
    - gocognit
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # The layers of docs/architecture.md.
      rules:
        config:
          files: ["**/config/**", "!$test"]
          deny:
            - {pkg: keyup/media, desc: config imports nothing of ours}
            - {pkg: keyup/cluster, desc: config imports nothing of ours}
            - {pkg: keyup/actors, desc: config imports nothing of ours}
        media:
          files: ["**/media/**", "!$test"]
          deny:
            - {pkg: keyup/config, desc: media imports nothing of ours}
            - {pkg: keyup/cluster, desc: media imports nothing of ours}
            - {pkg: keyup/actors, desc: media imports nothing of ours}
            - {pkg: github.com/asynkron/protoactor-go, desc: media has no actors}
        cluster:
          files: ["**/cluster/**", "!$test"]
          deny:
            - {pkg: keyup/media, desc: cluster knows nothing of calls}
            - {pkg: keyup/actors, desc: cluster knows nothing of calls}
        rules:
          files: ["**/actors/user/**", "**/actors/alias/**", "**/actors/call/**"]
          deny:
            - {pkg: github.com/emiago/sipgo, desc: user, alias and call know nothing of SIP}
            - {pkg: keyup/actors/signalling, desc: user, alias and call know nothing of SIP}
        actors:
          files: ["**/actors/**", "!$test"]
          deny:
            - {pkg: keyup/cmd, desc: only the command line wires the parts together}
            - {pkg: keyup/test, desc: test helpers stay out of the product}
    exhaustive:
      default-signifies-exhaustive: true
    funlen:
      lines: 70
      statements: -1
    gocognit:
      min-complexity: 30
    misspell:
      locale: UK
      mode: restricted
      ignore-rules: [dialog, dialogs, authorization, unauthorized]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      # A table of cases is as long as it needs to be.
      - path: _test\.go
        linters: [funlen]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [keyup]
