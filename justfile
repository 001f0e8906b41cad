# `./dev RECIPE` installs just and the other tools first.

set positional-arguments := true

[private]
default:
    @just --list

# Run the tests, or some of them: test -p swapgrid-bus lease
test *args="--workspace":
    ./dev install
    @# The end-to-end tests start the programs, which `cargo test` alone does not build.
    cargo build --locked --workspace --all-targets
    cargo test --locked --no-fail-fast "$@"
    @if [ "$*" = --workspace ]; then just web && just e2e-if-possible; fi

# Test the HTTP API, the client examples, and the pages in Chromium: web -k keyboard
web *args:
    @if [ -z "${SWAPGRID_SKIP_PYTHON:-}" ]; then ./dev web-tools && \
        cargo build --locked --workspace --all-targets && \
        .tools/venv/bin/python -B -m pytest -q -rs -p no:cacheprovider tests/http tests/browser "$@"; \
        else echo "The tests of the HTTP API and the pages are skipped; they need Python." >&2; fi

# Break the Compose stack under steady reservations, and check that nothing is lost
e2e:
    @docker info >/dev/null 2>&1 || { echo "The container tests need a running Docker engine." >&2; exit 1; }
    cargo build --locked --workspace --all-targets
    cargo test --locked --workspace --test containers -- --ignored --nocapture

[private]
e2e-if-possible:
    @if [ "${CI:-}" = true ] || { [ {{ os() }} = linux ] && docker info >/dev/null 2>&1; }; \
        then just e2e; else echo "The container tests are skipped; they need Linux and a Docker engine." >&2; fi

# Check the format and lint, or only some languages: lint javascript shell proto python rust
lint *languages:
    .ci/lint "$@"

# Run the fault simulation on many seeds: faults 5000, or from a given one on: faults 100 5000
faults seeds="1000" first="0":
    FAULT_SEEDS="$1" FAULT_FIRST="$2" cargo test --locked --release -p swapgrid-sim --test faults many_seeds -- --ignored --nocapture

# Run a released agent under this build's optimizer; with a release's name, store its messages again
check-agent program release="":
    cargo build --locked --workspace --all-targets
    [ -z "$2" ] || export SWAPGRID_RECORD_TO="$PWD/tests/releases/$2"; \
        SWAPGRID_AGENT_PROGRAM="$(realpath "$1")" cargo test --locked --workspace --test compatibility a_running_agent -- --ignored

# Store the samples of a release, from its checkout: record-release NAME target/release
record-release name programs:
    tests/releases/record "$@"

# Compare the solver with its peers
bench *args:
    ./dev venv bench bench/requirements.txt
    cargo build --locked --release -p swapgrid
    .tools/bench/bin/python bench/solve.py "$@"

# Measure a running network under load: bench-network rate, or bench-network scale
bench-network *args:
    cargo build --locked --release
    ulimit -n 16384 && cargo bench --locked -p swapgrid-tests --bench network -- "$@"

# Build the images of the Compose stack, without a registry
images *args:
    deploy/images "$@"

# Build a tarball and a .deb, with HiGHS
package *args:
    deploy/package "$@"

# Install that .deb in a clean container, and run its demo
check-package *image:
    deploy/check-package "$@"

# Check the systemd units, the alert rules and the Kubernetes manifests
check-deploy:
    deploy/check-files
