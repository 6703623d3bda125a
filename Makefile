PREFIX ?= /usr/local
VERSION := $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 10s

.PHONY: build demo run test lint bench fuzz generate install clean

## build: the binary, bin/keyup
build:
	CGO_ENABLED=0 go build -ldflags '-X main.version=$(VERSION)' -o bin/keyup ./cmd/node

## demo: plain, forwarded and transferred calls, and an alias, between real radios
demo: build
	bin/keyup demo

## run: a node on loopback, with the sample users
run: build
	bin/keyup serve --dev --provision config/samples/users.yaml

## test: every test; RACE=1 adds the race detector
test: build
	CGO_ENABLED=$(if $(RACE),1,0) KEYUP_TEST_BINARY='$(CURDIR)/bin/keyup' go test $(if $(RACE),-race) -count=1 ./...

## lint: go vet and golangci-lint
lint:
	go vet ./...
	go run $(GOLANGCI_LINT) run

## bench: the benchmarks
bench:
	go test -run '^$$' -bench . -benchmem -p 1 ./...

## fuzz: each fuzz target in turn, for FUZZTIME
fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		echo "$$package $$target"; \
		go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) "$$package" || exit 1; \
	done

## generate: the protobuf code, after a change to a .proto file; needs protoc
generate:
	go generate ./...

## install: keyup into PREFIX/bin
install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install bin/keyup '$(DESTDIR)$(PREFIX)/bin/keyup'

## clean: remove what was built
clean:
	rm -rf bin
