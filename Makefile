PREFIX ?= /usr/local
VERSION := $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 10s
CHAOS ?= 30m
SEED ?= 0
CUT ?= 60s
BUSY ?= 10m
ARCHS ?= amd64 arm64
DIST ?= dist
BINARY ?= bin/keyup
BUILD := CGO_ENABLED=0 go build -ldflags '-X main.version=$(VERSION)'
TEST_BINARY := KEYUP_TEST_BINARY='$(CURDIR)/bin/keyup'
KNOWN_RACES := GORACE='suppressions="$(CURDIR)/test/known-races.txt"'
# The detector would make SAKKE's arithmetic ten times slower, in every call of every test. Its own package is tested again with it.
RACE_FLAGS := -race -gcflags=filippo.io/...=-race=false -gcflags=keyup/media/keys/sakke=-race=false
CLUSTER_TEST := $(TEST_BINARY) go test -count=1 -v -timeout 0 ./test/cluster

.PHONY: build demo run test chaos test-netns lint bench fuzz generate install dist clean

## build: the binary, bin/keyup
build:
	$(BUILD) -o '$(BINARY)' ./cmd/node

## demo: plain, forwarded and transferred calls, an alias and a partner system, between real radios
demo: build
	bin/keyup demo

## run: a node on loopback, with the sample users
run: build
	bin/keyup serve --dev --provision config/samples/users.yaml

## test: every test but the long ones below; RACE=1 adds the race detector
test: build
	CGO_ENABLED=$(if $(RACE),1,0) $(TEST_BINARY) $(KNOWN_RACES) go test $(if $(RACE),$(RACE_FLAGS)) -count=1 ./...
	$(if $(RACE),CGO_ENABLED=1 go test -race -count=1 ./media/keys/sakke)

## chaos: random kills, freezes and, for root, partitions, for the time CHAOS; SEED repeats a run's faults
chaos: build
	$(CLUSTER_TEST) -run '^TestChaos$$' -chaos $(CHAOS) -seed $(SEED)

## test-netns: two sites in network namespaces, cut apart for CUT, then on a poor link and busy cores for BUSY; needs root
test-netns: build
	@test "$$(id -u)" = 0 && command -v ip >/dev/null || { echo 'make test-netns needs root, and ip from iproute2' >&2; exit 1; }
	$(CLUSTER_TEST) -run '^(TestSitesAreCutApartAndHealed|TestNoHealthyNodeIsDeclaredDead)$$' -cut $(CUT) -busy $(BUSY)

## lint: go vet and golangci-lint
lint:
	go vet ./...
	go run $(GOLANGCI_LINT) run

## bench: the benchmarks
bench: build
	$(TEST_BINARY) go test -run '^$$' -bench . -benchmem -p 1 ./...

## fuzz: each fuzz target in turn, for FUZZTIME
fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		echo "$$package $$target"; \
		go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x "$$package" || exit 1; \
	done

## generate: the protobuf code, after a change to a .proto file; needs protoc
generate:
	go generate ./...

## install: keyup into PREFIX/bin
install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install '$(BINARY)' '$(DESTDIR)$(PREFIX)/bin/keyup'

## dist: a static Linux archive for each of ARCHS, and their checksums, in DIST
dist:
	mkdir -p '$(DIST)'
	set -e; stage=$$(mktemp -d); trap 'rm -rf "$$stage"' EXIT; \
	for arch in $(ARCHS); do \
		name='keyup-$(VERSION)-linux-'$$arch; \
		mkdir -p "$$stage/$$name/config"; \
		GOOS=linux GOARCH=$$arch $(BUILD) -o "$$stage/$$name/keyup" ./cmd/node; \
		cp -R README.md docs "$$stage/$$name"; \
		cp -R config/samples "$$stage/$$name/config"; \
		tar -C "$$stage" --owner=0 --group=0 --numeric-owner --mode=go=rX -czf '$(DIST)'"/$$name.tar.gz" "$$name"; \
	done
	cd '$(DIST)' && sha256sum 'keyup-$(VERSION)-linux-'*.tar.gz >SHA256SUMS

## clean: remove what was built
clean:
	rm -rf bin dist
