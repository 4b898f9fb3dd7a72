#!/bin/sh
# Lays out the private folder that `tandem run` puts on a program's search paths. It holds nothing but Tandem, so it
# shadows no other library, and every reference in it is relative, so it can move.
#
# Usage: runtime.sh FOLDER LIBRARY [32|64], where LIBRARY is the path of libtandem.so as seen from FOLDER.
set -eu

folder=$1
library=$2
bits=${3:-$(getconf LONG_BIT)}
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
