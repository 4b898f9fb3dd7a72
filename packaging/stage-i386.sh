#!/bin/sh
# Lays out in FOLDER what the 32-bit LIBRARY adds to INSTALLATION, which may be the same folder.
#
# Usage: stage-i386.sh FOLDER LIBRARY INSTALLATION
set -eu

folder=$1
packaging=$(dirname "$0")
old_loader=no
[ ! -f "$3/share/vulkan/explicit_layer.d/VkLayer_TANDEM_affinity.json" ] || old_loader=yes

umask 022
install -D -m 644 "$2" "$folder/lib/tandem/i386/libtandem.so"
"$packaging/runtime.sh" "$folder/lib/tandem/i386" libtandem.so 32
"$packaging/manifests.sh" "$folder/share" ../lib/tandem/i386/libtandem.so 32 $old_loader
