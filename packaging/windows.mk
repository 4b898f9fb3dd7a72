# Tandem for Windows, built on Linux and run under Wine. The slow parts are kept in the user's cache.

WINDOWS_DIR := $(TARGET_DIR)/x86_64-pc-windows-gnu/release
WINDOWS_SUITES := vulkan windows wgl gl

.PHONY: build-windows demo-windows test-windows dist-windows

build-windows: packages-wine
	scripts/cargo-windows build --release --locked

demo-windows: build-windows
	TANDEM_WINDOWS_DIR=$(WINDOWS_DIR) scripts/run-in-wine $(WINDOWS_DIR)/tandem.exe demo $(ARGS)

test-windows: packages-test packages-wine
	scripts/fetch-test-stacks chromium mesa25
	scripts/fetch-windows-stacks
	scripts/cargo-windows test --locked --no-fail-fast -p tandem-tests $(WINDOWS_SUITES:%=--test %) $(ARGS)

dist-windows: build-windows
	@packaging/dist-windows.sh $(WINDOWS_DIR) "$(DIST_DIR)"
