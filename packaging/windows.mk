# Tandem for Windows, built on Linux and run under Wine. The slow parts are kept in the user's cache.

WINDOWS_DIR := $(TARGET_DIR)/x86_64-pc-windows-gnu/release

.PHONY: build-windows demo-windows

build-windows: packages-wine
	scripts/cargo-windows build --release --locked

demo-windows: build-windows
	TANDEM_WINDOWS_DIR=$(WINDOWS_DIR) scripts/run-in-wine $(WINDOWS_DIR)/tandem.exe demo $(ARGS)
