# Installing and packaging. The top Makefile supplies `build` and TANDEM.

PREFIX ?= /usr/local
DESTDIR ?=
DIST_DIR ?= dist
# yes, no or auto: see packaging/stage.sh.
EXPLICIT_MANIFEST ?= auto
# yes or no: whether `make dist` has the 32-bit library.
I386 ?= $(if $(filter x86_64,$(shell uname -m)),yes,no)
LIBRARY_I386 := $(TARGET_DIR)/i386/i686-unknown-linux-gnu/release/libtandem.so

.PHONY: build-i386 install install-i386 uninstall dist

build-i386: packages-i386
	CARGO="$(CARGO)" scripts/cargo-i386 build --release --locked -p tandem-lib

install: build
	@packaging/install.sh install "$(DESTDIR)" "$(PREFIX)" "$(TANDEM)" "$(EXPLICIT_MANIFEST)"

install-i386: build-i386
	@packaging/install.sh install-i386 "$(DESTDIR)" "$(PREFIX)" "$(LIBRARY_I386)"

uninstall:
	@packaging/install.sh uninstall "$(DESTDIR)" "$(PREFIX)"

dist: build $(if $(filter yes,$(I386)),build-i386)
	@packaging/dist.sh "$(TANDEM)" "$(DIST_DIR)" "$(EXPLICIT_MANIFEST)" $(if $(filter yes,$(I386)),"$(LIBRARY_I386)")
