# PKGS and TESTFLAGS narrow a run: make test PKGS=./scim/... TESTFLAGS='-run Patch'
PKGS ?= ./...
TESTFLAGS ?=

BIN := bin/memberbridge
TOOLS := .cache/bin
# Guides the compiler in releases. As default.pgo it would have tests compile everything twice.
PROFILE := cmd/memberbridge/cpu.pgo

.PHONY: build bench profile demo quick test lint imports reference baseline dist check-dist check-upgrade clean

build:
	CGO_ENABLED=0 go build -pgo $(PROFILE) -o $(BIN) ./cmd/memberbridge

demo:
	@internal/dev/scripts/get-programs slapd
	@echo "Building memberbridge (the first time takes a minute or two)"
	@go build -o $(BIN) ./cmd/memberbridge
	@go build -o $(TOOLS)/demo ./internal/dev/demo
	@exec $(TOOLS)/demo -binary $(BIN) $(DEMOFLAGS)

# Go runs again only the packages that a change has reached.
quick:
	@CI= go test -short $(PKGS) $(TESTFLAGS)

test:
	@internal/dev/scripts/get-programs
	@internal/dev/scripts/run-tests $(PKGS) $(TESTFLAGS)

# BENCHFLAGS='-grow 1000000' or '-postgres-nodes 2'; '-help' lists them all.
bench: build $(TOOLS)/bench
	@exec $(TOOLS)/bench -binary $(BIN) $(BENCHFLAGS)

profile: $(TOOLS)/bench
	CGO_ENABLED=0 go build -trimpath -tags profile -o $(TOOLS)/profiled ./cmd/memberbridge
	rm -rf .cache/profiles && mkdir .cache/profiles
	CPU_PROFILES="$(CURDIR)/.cache/profiles" $(TOOLS)/bench -binary $(TOOLS)/profiled -users 20000 -slice 1s -only lookups,patches
	go tool pprof -proto -output $(PROFILE) $(TOOLS)/profiled .cache/profiles/*.prof

# Built as the server is, since it is the gin baseline too.
.PHONY: $(TOOLS)/bench
$(TOOLS)/bench:
	@internal/dev/scripts/get-programs slapd postgres
	@CGO_ENABLED=0 go build -pgo $(PROFILE) -o $@ ./internal/dev/bench

lint: $(TOOLS)/golangci-lint
	go vet $(PKGS)
	$(TOOLS)/golangci-lint run $(PKGS)

imports:
	go test ./internal/dev/layering

reference:
	go test ./cmd/memberbridge ./ldapsync/internal/layout -run TestTheReferenceIsCurrent -update-reference

baseline:
	internal/dev/scripts/baseline $(BASELINEFLAGS)

dist:
	internal/dev/scripts/dist

check-dist:
	@internal/dev/scripts/get-programs slapd
	internal/dev/scripts/check-dist

# As root: make check-upgrade FROM=an-earlier-release.deb
check-upgrade:
	internal/dev/scripts/check-upgrade "$(FROM)" dist/memberbridge_*_$$(dpkg --print-architecture).deb

clean:
	rm -rf bin dist .cache

$(TOOLS)/golangci-lint: internal/dev/tools/go.mod internal/dev/tools/go.sum
	go build -C internal/dev/tools -o "$(CURDIR)/$@" github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	@touch $@
