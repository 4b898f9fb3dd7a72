#!/bin/sh
# Writes an EGL vendor manifest that holds after a launcher has reset the library path. `tandem run` checks it, and
# writes another if the installation has moved.
#
# Usage: pin-egl.sh FOLDER PLACE, where FOLDER was laid out by runtime.sh and will be used at the absolute path PLACE.
set -eu

umask 022
place=$(printf %s "$2" | sed 's/[\\"]/\\&/g')
printf '{ "file_format_version": "1.0.0", "ICD": { "library_path": "%s/libEGL_tandem.so.0" } }\n' "$place" \
    >"$1/tandem_egl_pinned.json"
