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
runtime=$folder/lib/tandem
install -D -m 644 "$2" "$runtime/i386/libtandem.so"
ln -sf libtandem.so "$runtime/i386/libGLX_tandem.so.0"
ln -sf i386/libtandem.so "$runtime/libEGL_tandem_i386.so.0"
"$packaging/software-gpus.sh" "$runtime/i386" 32
# Each manifest goes beside its 64-bit twin.
"$packaging/manifests.sh" "$runtime" i386/libtandem.so 32 no
"$packaging/manifests.sh" "$runtime/forced" ../i386/libtandem.so 32 yes
rm -r "$runtime/forced/vulkan/implicit_layer.d"
"$packaging/manifests.sh" "$folder/share" ../lib/tandem/i386/libtandem.so 32 $old_loader
