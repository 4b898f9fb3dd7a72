#!/bin/sh
# Usage: install.sh install DESTDIR PREFIX TANDEM yes|no|auto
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

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
"$(dirname "$0")/stage.sh" "$stage" "$4" "$5"

umask 022
if ! mkdir -p "$target/bin" "$target/lib" 2>/dev/null || [ ! -w "$target/lib" ]; then
    echo "Cannot write to $target. Without root, try: make install PREFIX=\$HOME/.local" >&2
    exit 1
fi
[ ! -f "$record" ] || remove
mkdir -p "$(dirname "$record")"
(cd "$stage" && find . ! -type d | sort) >"$record"
while read -r file; do
    mkdir -p "$(dirname "$target/$file")"
    # Writing into a library that a program has mapped would crash that program.
    cp -P --remove-destination "$stage/$file" "$target/$file"
done <"$record"
echo "Installed Tandem in $target. Check it with: $prefix/bin/tandem doctor"
