#!/bin/bash
# Builds the zip for Windows, with Zink and the licences of all that it holds.
#
# Usage: dist-windows.sh BUILD FOLDER, where BUILD holds tandem.exe.
set -euo pipefail

build=$1
out=$(realpath -m "$2")
root=$(realpath "$(dirname "$0")/..")
cache=$("$root/scripts/fetch-windows-stacks" spirv zink)
name=tandem-$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")-x86_64-windows

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/$name
mkdir -p "$stage"/{include,mesa,licences/{mesa,spirv-tools,mingw-w64,rust}} "$out"

cp "$build"/{tandem.exe,tandem.dll,opengl32.dll,libEGL.dll,libGLESv2.dll} "$cache/zink/libgallium_wgl.dll" "$stage"
cp "$cache/zink/opengl32.dll" "$stage/mesa"
"$root/packaging/windows-manifest.sh" >"$stage/VkLayer_TANDEM_affinity.json"
cp "$root/include/tandem.h" "$stage/include"
cp -r "$root"/{README.md,LICENSE-*,vk_layer_settings.txt,docs} "$stage"

cp -r "$cache"/zink/{license.rst,licenses} "$stage/licences/mesa"
cp "$cache/spirv/LICENSE" "$stage/licences/spirv-tools"
# The C and C++ runtimes, and Rust's standard library, are linked in.
cp /usr/share/doc/mingw-w64-common/copyright "$stage/licences/mingw-w64/mingw-w64.txt"
cp /usr/share/doc/gcc-mingw-w64-base/copyright "$stage/licences/mingw-w64/gcc.txt"
echo "Rust's standard library is copyright The Rust Project Contributors, under the MIT or the Apache 2.0 licence." \
    >"$stage/licences/rust/README.txt"
cp "$root/LICENSE-APACHE" "$stage/licences/rust"
"$root/packaging/crate-licences.py" x86_64-pc-windows-gnu "$stage/licences/crates"

rm -f "$out/$name.zip"
(cd "$work" && zip --quiet --recurse-paths -X "$out/$name.zip" "$name")
echo "Wrote $out/$name.zip"
