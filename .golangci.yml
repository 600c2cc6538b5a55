version: "2"

run:
  allow-serial-runners: true

formatters:
  enable: [gofmt]

linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, misspell, modernize, nilerr, nolintlint, revive, rowserrcheck, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    # The floors of docs/architecture.md. Each may import its own floor and those below.
    depguard:
      rules:
        formats:
          list-mode: lax
          files:
            - "**/internal/format/**"
            - "**/internal/fault/**"
            - "!$test"
          allow:
            - github.com/packhouse-build/packhouse/internal/format
            - github.com/packhouse-build/packhouse/internal/fault
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/, desc: imports point down}
            - {pkg: database/sql, desc: "values in, values out"}
            - {pkg: net/http, desc: "values in, values out"}
            - {pkg: os/exec, desc: "values in, values out"}
        engines:
          list-mode: lax
          files:
            - "**/internal/recipe/**"
            - "**/internal/resolve/**"
            - "**/internal/plan/**"
            - "**/internal/xpath/**"
            - "**/internal/index/**"
            - "**/internal/lint/**"
            - "**/internal/textdiff/**"
            - "!$test"
          allow:
            - github.com/packhouse-build/packhouse/internal/format
            - github.com/packhouse-build/packhouse/internal/fault
            - github.com/packhouse-build/packhouse/internal/recipe
            - github.com/packhouse-build/packhouse/internal/resolve
            - github.com/packhouse-build/packhouse/internal/plan
            - github.com/packhouse-build/packhouse/internal/xpath
            - github.com/packhouse-build/packhouse/internal/index
            - github.com/packhouse-build/packhouse/internal/lint
            - github.com/packhouse-build/packhouse/internal/textdiff
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/, desc: imports point down}
            - {pkg: database/sql, desc: "values in, values out"}
            - {pkg: net/http, desc: "values in, values out"}
            - {pkg: os/exec, desc: "values in, values out"}
        machinery:
          list-mode: lax
          files:
            - "**/internal/db/**"
            - "**/internal/blob/**"
            - "**/internal/outbound/**"
            - "**/internal/seal/**"
            - "**/internal/metrics/**"
            - "**/internal/outage/**"
            - "**/internal/sandbox/**"
            - "**/internal/buildroot/**"
            - "!$test"
          allow:
            - github.com/packhouse-build/packhouse/internal/format
            - github.com/packhouse-build/packhouse/internal/fault
            - github.com/packhouse-build/packhouse/internal/recipe
            - github.com/packhouse-build/packhouse/internal/resolve
            - github.com/packhouse-build/packhouse/internal/plan
            - github.com/packhouse-build/packhouse/internal/xpath
            - github.com/packhouse-build/packhouse/internal/index
            - github.com/packhouse-build/packhouse/internal/lint
            - github.com/packhouse-build/packhouse/internal/textdiff
            - github.com/packhouse-build/packhouse/internal/db
            - github.com/packhouse-build/packhouse/internal/blob
            - github.com/packhouse-build/packhouse/internal/outbound
            - github.com/packhouse-build/packhouse/internal/seal
            - github.com/packhouse-build/packhouse/internal/sandbox
            - github.com/packhouse-build/packhouse/internal/buildroot
            - github.com/packhouse-build/packhouse/internal/metrics
            - github.com/packhouse-build/packhouse/internal/outage
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/, desc: imports point down}
        services:
          list-mode: lax
          files:
            - "**/internal/account/**"
            - "**/internal/project/**"
            - "**/internal/attribute/**"
            - "**/internal/search/**"
            - "**/internal/source/**"
            - "**/internal/issue/**"
            - "**/internal/mirror/**"
            - "**/internal/build/**"
            - "**/internal/publish/**"
            - "**/internal/release/**"
            - "**/internal/sign/**"
            - "**/internal/trigger/**"
            - "**/internal/event/**"
            - "**/internal/distro/**"
            - "**/internal/instance/**"
            - "**/internal/identity/**"
            - "**/internal/quota/**"
            - "**/internal/audit/**"
            - "**/internal/upkeep/**"
            - "!**/publishtest/**"
            - "!$test"
          allow:
            - github.com/packhouse-build/packhouse/internal/format
            - github.com/packhouse-build/packhouse/internal/fault
            - github.com/packhouse-build/packhouse/internal/recipe
            - github.com/packhouse-build/packhouse/internal/resolve
            - github.com/packhouse-build/packhouse/internal/plan
            - github.com/packhouse-build/packhouse/internal/xpath
            - github.com/packhouse-build/packhouse/internal/index
            - github.com/packhouse-build/packhouse/internal/lint
            - github.com/packhouse-build/packhouse/internal/textdiff
            - github.com/packhouse-build/packhouse/internal/db
            - github.com/packhouse-build/packhouse/internal/blob
            - github.com/packhouse-build/packhouse/internal/outbound
            - github.com/packhouse-build/packhouse/internal/seal
            - github.com/packhouse-build/packhouse/internal/sandbox
            - github.com/packhouse-build/packhouse/internal/buildroot
            - github.com/packhouse-build/packhouse/internal/metrics
            - github.com/packhouse-build/packhouse/internal/outage
            - github.com/packhouse-build/packhouse/internal/account
            - github.com/packhouse-build/packhouse/internal/project
            - github.com/packhouse-build/packhouse/internal/attribute
            - github.com/packhouse-build/packhouse/internal/source
            - github.com/packhouse-build/packhouse/internal/issue
            - github.com/packhouse-build/packhouse/internal/mirror
            - github.com/packhouse-build/packhouse/internal/build
            - github.com/packhouse-build/packhouse/internal/publish
            - github.com/packhouse-build/packhouse/internal/release
            - github.com/packhouse-build/packhouse/internal/sign
            - github.com/packhouse-build/packhouse/internal/event
            - github.com/packhouse-build/packhouse/internal/distro
            - github.com/packhouse-build/packhouse/internal/instance
            - github.com/packhouse-build/packhouse/internal/identity
            - github.com/packhouse-build/packhouse/internal/quota
            - github.com/packhouse-build/packhouse/internal/audit
            - github.com/packhouse-build/packhouse/internal/upkeep
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/, desc: imports point down}
        collaboration:
          list-mode: lax
          files:
            - "**/internal/branch/**"
            - "**/internal/request/**"
            - "**/internal/comment/**"
            - "**/internal/moderation/**"
            - "**/internal/staging/**"
            - "**/internal/check/**"
            - "**/internal/maintenance/**"
            - "**/internal/notify/**"
            - "!$test"
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/api, desc: imports point down}
            - {pkg: github.com/packhouse-build/packhouse/internal/edge, desc: imports point down}
            - {pkg: github.com/packhouse-build/packhouse/internal/web, desc: imports point down}
            - {pkg: github.com/packhouse-build/packhouse/internal/worker, desc: imports point down}
        edges:
          list-mode: lax
          files: ["**/internal/api/**", "**/internal/edge/**", "**/internal/web/**", "!$test"]
          deny:
            - {pkg: database/sql, desc: edges hold no SQL}
            - {pkg: github.com/packhouse-build/packhouse/internal/db, desc: edges hold no SQL}
        worker:
          list-mode: lax
          files: ["**/internal/worker/**", "!$test"]
          allow:
            - github.com/packhouse-build/packhouse/internal/format
            - github.com/packhouse-build/packhouse/internal/fault
            - github.com/packhouse-build/packhouse/internal/blob
            - github.com/packhouse-build/packhouse/internal/sandbox
            - github.com/packhouse-build/packhouse/internal/buildroot
            - github.com/packhouse-build/packhouse/internal/metrics
            - github.com/packhouse-build/packhouse/internal/outage
          deny:
            - {pkg: github.com/packhouse-build/packhouse/internal/, desc: a worker sees no database}
