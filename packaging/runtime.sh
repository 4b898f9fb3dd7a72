#!/bin/sh
# Lays out the private folder that `tandem run` puts on a program's search paths. It holds nothing but Tandem, so it
# shadows no other library, and every reference in it is relative, so it can move.
#
# Usage: runtime.sh FOLDER LIBRARY, where LIBRARY is the path of libtandem.so as seen from FOLDER.
set -eu

folder=$1
library=$2
manifests=$(dirname "$0")/../manifest
layer=VkLayer_TANDEM_affinity.json

umask 022
mkdir -p "$folder/vulkan/implicit_layer.d"
for name in libtandem.so libGLX_tandem.so.0 libEGL_tandem.so.0; do
    ln -sf "$library" "$folder/$name"
done
install -m 644 "$manifests/tandem_egl.json" "$manifests/lavapipe.json" "$folder"
sed 's|"libtandem.so"|"../../libtandem.so"|' "$manifests/$layer" >"$folder/vulkan/implicit_layer.d/$layer"
