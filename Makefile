# Each target installs the Debian packages that it needs, and says so first.

CARGO ?= cargo
TARGET_DIR := $(abspath $(or $(CARGO_TARGET_DIR),target))
TANDEM := $(TARGET_DIR)/release/tandem
SOAK_SECONDS ?= 600

# scripts/install-packages links a Rust toolchain there if the one on the path will not do.
export PATH := $(TARGET_DIR)/toolchain:$(PATH)

.PHONY: build demo test test-machines test-cards bench bench-stacks soak piglit
.NOTPARALLEL:

build: packages-build
	$(CARGO) build --release --locked

demo: packages-run build
	$(TANDEM) demo $(ARGS)

bench: packages-run build
	$(TANDEM) bench $(ARGS)
	$(if $(ARGS),,$(MAKE) bench-stacks)

bench-stacks: packages-test build
	scripts/bench-stacks $(TANDEM) $(ARGS)

test: packages-test
	scripts/fetch-test-stacks
	$(CARGO) test --workspace --locked --no-fail-fast $(ARGS)

# Set-ups that are slow or not free. Each test downloads its own.
test-machines: packages-machines
	$(CARGO) test --locked --no-fail-fast -p tandem-tests --tests -- --ignored $(ARGS)

# The whole suite under validation, on the simulator's likeness of each real driver.
CARDS ?= Radv Anv Nvidia
test-cards: packages-test
	scripts/fetch-test-stacks
	status=0; for card in $(CARDS); do \
	    TANDEM_TEST_VALIDATION=recent TANDEM_TEST_PROFILE=$$card \
	    $(CARGO) test --locked --no-fail-fast -p tandem-tests --tests $(ARGS) || status=1; \
	done; exit $$status

soak: packages-test
	scripts/fetch-test-stacks
	TANDEM_TEST_SOAK_SECONDS=$(SOAK_SECONDS) $(CARGO) test --release --locked -p tandem-tests soak -- --show-output --test-threads 6

piglit: packages-piglit build
	scripts/compare-piglit --tandem $(TANDEM) --results $(TARGET_DIR)/piglit $(ARGS)

packages-%:
	@scripts/install-packages $*

-include packaging/install.mk
-include packaging/windows.mk
