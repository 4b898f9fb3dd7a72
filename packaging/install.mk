# Installing and packaging. The top Makefile supplies `build` and TANDEM.

PREFIX ?= /usr/local
DESTDIR ?=
DIST_DIR ?= dist
# yes, no or auto: see packaging/stage.sh.
EXPLICIT_MANIFEST ?= auto

.PHONY: install uninstall dist

install: build
	@packaging/install.sh install "$(DESTDIR)" "$(PREFIX)" "$(TANDEM)" "$(EXPLICIT_MANIFEST)"

uninstall:
	@packaging/install.sh uninstall "$(DESTDIR)" "$(PREFIX)"

dist: build
	@packaging/dist.sh "$(TANDEM)" "$(DIST_DIR)" "$(EXPLICIT_MANIFEST)"
