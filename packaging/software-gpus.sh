#!/bin/sh
# Lays out the drivers of the second and later software GPUs.
#
# Usage: software-gpus.sh FOLDER 32|64
#
# Loader 1.4.357 skips a library that it has loaded already. So each of these GPUs gets an empty library of its own that
# depends on lavapipe by its soname. The loader finds lavapipe's functions through it, and the dynamic linker takes the
# lavapipe that is loaded already, which is the first GPU's.
set -eu

folder=$1/software-gpus
flags='-shared -nostdlib -s -Wl,-z,noseparate-code,-z,norelro'
[ "$2" = "$(getconf LONG_BIT)" ] || flags="$flags -m$2"

umask 022
mkdir -p "$folder"
# shellcheck disable=SC2086 # several flags
{
    cc $flags -Wl,-soname,libvulkan_lvp.so -o "$folder/lavapipe" -x c /dev/null
    cc $flags -Wl,--no-as-needed -o "$folder/2.so" "$folder/lavapipe"
}
rm "$folder/lavapipe"
chmod 644 "$folder/2.so"
for gpu in $(seq 2 64); do
    # A link would be the same library.
    [ "$gpu" = 2 ] || cp "$folder/2.so" "$folder/$gpu.so"
    sed "s|libvulkan_lvp.so|./$gpu.so|" "$(dirname "$0")/../manifest/lavapipe.json" >"$folder/$gpu.json"
done
