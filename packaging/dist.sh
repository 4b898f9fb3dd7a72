#!/bin/sh
# Builds a relocatable tarball and, where dpkg-deb exists, a .deb.
#
# Usage: dist.sh TANDEM FOLDER yes|no|auto [LIBRARY], where LIBRARY is the 32-bit libtandem.so
set -eu

tandem=$1
out=$2
library_i386=${4-}
packaging=$(dirname "$0")
version=$("$tandem" --version | cut -d ' ' -f 2)

umask 022
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$out"

# Usage: stage_in FOLDER yes|no|auto
stage_in() {
    "$packaging/stage.sh" "$1" "$tandem" "$2"
    [ -z "$library_i386" ] || "$packaging/stage-i386.sh" "$1" "$library_i386" "$1"
}

# Nothing is known of the loader where a tarball is unpacked.
name=tandem-$version-$(uname -m)-linux
stage_in "$stage/$name" "$(echo "$3" | sed s/auto/yes/)"
tar -C "$stage" --owner=0 --group=0 --numeric-owner --sort=name -czf "$out/$name.tar.gz" "$name"
echo "Wrote $out/$name.tar.gz"

if ! command -v dpkg-deb >/dev/null; then
    echo "No .deb was built, since dpkg-deb is missing" >&2
    exit
fi
usr=$stage/deb/usr
stage_in "$usr" "$3"
"$packaging/pin-egl.sh" "$usr/lib/tandem" /usr/lib/tandem
gzip -9n "$usr"/share/man/man1/*
mv "$usr/share/zsh/site-functions" "$usr/share/zsh/vendor-completions"
cat "$usr"/share/doc/tandem/LICENSE-* >"$usr/share/doc/tandem/copyright"

architecture=$(dpkg --print-architecture)
glibc=$(grep -aoh 'GLIBC_2\.[0-9]*' "$usr/bin/tandem" "$usr/lib/libtandem.so" | sort -V | tail -n 1)
mkdir "$stage/deb/DEBIAN"
cat >"$stage/deb/DEBIAN/control" <<EOF
Package: tandem
Version: $version
Architecture: $architecture
Maintainer: ${DEB_MAINTAINER:-The Tandem project}
Installed-Size: $(du -sk "$usr" | cut -f 1)
Depends: libc6 (>= ${glibc#GLIBC_}), libgcc-s1, libvulkan1
Recommends: libegl1, libgl1, libgl1-mesa-dri, mesa-vulkan-drivers
Section: graphics
Priority: optional
Description: explicit multi-GPU control for Vulkan and OpenGL programs
 A Vulkan layer and a command that put a program or a context on a chosen GPU,
 move pixels between GPUs and order their work with fences. The layer does
 nothing until it is turned on.
EOF
(cd "$stage/deb" && find usr -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums)
deb=$out/tandem_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$stage/deb" "$deb" >/dev/null
echo "Wrote $deb"
