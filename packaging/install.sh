#!/bin/sh
# Usage: install.sh install DESTDIR PREFIX TANDEM yes|no|auto
#        install.sh install-i386 DESTDIR PREFIX LIBRARY
#        install.sh uninstall DESTDIR PREFIX
set -eu

action=$1
prefix=$3
# Some shells leave the tilde of PREFIX=~/.local alone.
case $prefix in
\~ | \~/*) prefix=$HOME${prefix#\~} ;;
esac
target=$2$prefix
# What the installation consists of, so that removing it needs no build and takes nothing else.
record=$target/lib/tandem/installed-files

remove() {
    while read -r file; do
        rm -f "$target/$file"
    done <"$record"
    rm "$record"
    for own in lib/tandem share/doc/tandem; do
        [ ! -d "$target/$own" ] || find "$target/$own" -type d -empty -delete
    done
}

if [ "$action" = uninstall ]; then
    if [ -f "$record" ]; then
        remove
        echo "Removed Tandem from $target"
    else
        echo "Tandem is not installed in $target"
    fi
    exit
fi

packaging=$(dirname "$0")
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
if [ "$action" = install ]; then
    "$packaging/stage.sh" "$stage" "$4" "$5"
    "$packaging/pin-egl.sh" "$stage/lib/tandem" "$(realpath -m -s "$prefix")/lib/tandem"
elif [ -f "$record" ]; then
    "$packaging/stage-i386.sh" "$stage" "$4" "$target"
else
    echo "Tandem is not installed in $target. First run: make install PREFIX=$prefix" >&2
    exit 1
fi

umask 022
if ! mkdir -p "$target/bin" "$target/lib" 2>/dev/null || [ ! -w "$target/lib" ]; then
    echo "Cannot write to $target. Without root, try: make $action PREFIX=\$HOME/.local" >&2
    exit 1
fi
if [ "$action" = install ] && [ -f "$record" ]; then
    if [ -d "$target/lib/tandem/i386" ]; then
        echo "Removing the earlier 32-bit library. To add the new one: make install-i386 PREFIX=$prefix"
    fi
    remove
fi
mkdir -p "$(dirname "$record")"
files=$(cd "$stage" && find . ! -type d)
echo "$files" >>"$record"
sort -u -o "$record" "$record"
echo "$files" | while read -r file; do
    mkdir -p "$(dirname "$target/$file")"
    # Writing into a library that a program has mapped would crash that program.
    cp -P --remove-destination "$stage/$file" "$target/$file"
done
[ "$action" = install ] && what=Tandem || what="Tandem's 32-bit library"
echo "Installed $what in $target. Check it with: $prefix/bin/tandem doctor"
