#!/bin/sh
# Lays out the private folder that `tandem run` puts on a program's search paths. It holds nothing but Tandem, so it
# shadows no other library, and every reference in it is relative, so it can move.
#
# Usage: runtime.sh FOLDER LIBRARY, where LIBRARY is the path of libtandem.so as seen from FOLDER.
set -eu

folder=$1
library=$2
bits=$(getconf LONG_BIT)
packaging=$(dirname "$0")

umask 022
mkdir -p "$folder"
for name in libtandem.so libGLX_tandem.so.0 libEGL_tandem.so.0; do
    [ "$name" = "$library" ] || ln -sf "$library" "$folder/$name"
done
install -m 644 "$packaging/../manifest/tandem_egl.json" "$packaging/../manifest/lavapipe.json" "$folder"
# With TANDEM_ENABLE=1 every loader lets the layer filter its instance extensions, so one manifest suits them all.
"$packaging/manifests.sh" "$folder" libtandem.so "$bits" no
# `tandem run` names this folder to loaders that have no variable for implicit layers.
"$packaging/manifests.sh" "$folder/forced" ../libtandem.so "$bits" yes
rm -r "$folder/forced/vulkan/implicit_layer.d"
"$packaging/software-gpus.sh" "$folder" "$bits"

# 32-bit programs get the same list of EGL vendors, which lacks Mesa. Until stage-i386.sh replaces it, this empty library
# leads them to Mesa's, on which it depends.
if [ "$(uname -m)" = x86_64 ] && [ "$bits" = 64 ]; then
    vendor=libEGL_tandem_i386.so.0
    cc -m32 -shared -nostdlib -Wl,-soname,libEGL_mesa.so.0 -o "$folder/mesa" -x c /dev/null
    cc -m32 -shared -nostdlib -s -Wl,--no-as-needed -o "$folder/$vendor" "$folder/mesa"
    rm "$folder/mesa"
    chmod 644 "$folder/$vendor"
    sed "s/libEGL_tandem.so.0/$vendor/" "$folder/tandem_egl.json" >"$folder/tandem_egl_i386.json"
fi
