export CGO_ENABLED := 0
# With no paths in what it compiles, Go's cache serves every checkout.
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

GO_TOOL := go tool -modfile=tools/go.mod
SCRIPTS := .ci/run test/install-packages test/with-postgres test/browser/shots bench/testdata/obs-backend \
	packaging/version packaging/build packaging/stage packaging/system/add-users packaging/system/packhouse-admin

.PHONY: build test test-full race soak lint bench fuzz screenshots

build:
	go build -o packhouse ./cmd/packhouse

# The slowest tests start first. Go's cache cannot tell when they or their tools have changed.
# One more than there are cores runs at once, as some wait. Vetting is left to lint.
test:
	test/install-packages test/packages.txt
	test/with-postgres go test -tags '$(TAGS)' -count 1 -p $$(($$(nproc) + 1)) -vet off -timeout 2h ./test/... ./...

test-full:
	test/install-packages test/packages-full.txt
	$(MAKE) test TAGS=full

# The short soak in "make test" runs its servers under the detector too. With it, SQLite takes
# seconds to make its tables, so the cases that have no goroutines to speak of are left to "make test".
RACED := ./internal/db ./internal/blob ./internal/plan ./internal/outbound
UNRACED := ./sqlite|Walk|EverySize|MigrateOnce|Rows|Statement|Memo|SQLite|Batches|Alter
race:
	test/install-packages test/packages.txt
	CGO_ENABLED=1 test/with-postgres go test -race -count 1 -vet off -skip '$(UNRACED)' $(RACED)

FAULTS := 200
SEED := 1
soak:
	test/install-packages test/packages.txt
	go test -count 1 -vet off -timeout 2h -v ./test/e2e -run TestSoak -faults $(FAULTS) -seed $(SEED) -raced=false

lint:
	test/install-packages test/packages.txt
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go vet -tags bench,full,screenshots ./...
	$(GO_TOOL) golangci-lint run --build-tags bench,full,screenshots
	shellcheck $(SCRIPTS)

# BENCH=Publish runs only the benchmarks whose names match.
BENCH := .
bench:
	test/install-packages test/packages.txt bench/packages.txt
	test/with-postgres go test -tags bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 3h ./bench

screenshots:
	test/install-packages test/packages.txt
	go test -tags screenshots -count 1 -run DocsPictures ./test/browser

FUZZTIME := 1m
fuzz:
	@grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' internal | while IFS=': ' read -r file _ target; do \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s "./$${file%/*}" || exit 1; \
	done

include packaging/dist.mk
