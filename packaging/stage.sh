#!/bin/sh
# Lays out an installation in a new folder. Every reference in it is relative, so it works wherever it is put.
#
# Usage: stage.sh FOLDER TANDEM yes|no|auto, where libtandem.so lies beside the command TANDEM.
#
# The last word asks for the manifests that loaders before 1.3.272 need, an explicit one among them. auto follows this
# machine's loader.
set -eu

folder=$1
tandem=$2
explicit=$3
root=$(dirname "$0")/..

loader_is_recent() {
    loader=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p | sed -n 's/.*libvulkan\.so\.1 .*=> //p' | head -n 1)
    version=$(readlink -f "$loader" | sed -n 's/.*libvulkan\.so\.\(1\..*\)/\1/p')
    [ -n "$version" ] && printf '%s\n' 1.3.272 "$version" | sort -C -V
}

# Writes standard input to a path in the folder.
put() {
    mkdir -p "$(dirname "$folder/$1")"
    cat >"$folder/$1"
}

case $explicit in
yes | no) ;;
auto) if loader_is_recent; then explicit=no; else explicit=yes; fi ;;
*)
    echo "EXPLICIT_MANIFEST is \"$explicit\", but must be yes, no or auto" >&2
    exit 2
    ;;
esac

umask 022
install -D -m 755 "$tandem" "$folder/bin/tandem"
put lib/libtandem.so <"$(dirname "$tandem")/libtandem.so"
# The libglvnd vendor files stay in this private folder, where no program finds them unasked.
"$root/packaging/runtime.sh" "$folder/lib/tandem" ../libtandem.so
"$root/packaging/manifests.sh" "$folder/share" ../lib/libtandem.so "$(getconf LONG_BIT)" "$explicit"

mkdir -p "$folder/share/man/man1"
"$tandem" man "$folder/share/man/man1"
"$tandem" completions bash | put share/bash-completion/completions/tandem
"$tandem" completions zsh | put share/zsh/site-functions/_tandem
"$tandem" completions fish | put share/fish/vendor_completions.d/tandem.fish

(cd "$root" && find . -maxdepth 2 -path './include/*.h') | while read -r header; do
    put "$header" <"$root/$header"
done
sed "s/@VERSION@/$("$tandem" --version | cut -d ' ' -f 2)/" "$root/packaging/tandem.pc.in" | put lib/pkgconfig/tandem.pc
(cd "$root" && find docs -type f && find . -maxdepth 1 \( -name '*.md' -o -name 'LICENSE-*' -o -name '*.txt' \)) |
    while read -r page; do
        put "share/doc/tandem/$page" <"$root/$page"
    done
