#!/bin/sh
# Writes the layer's manifests for one library.
#
# Usage: manifests.sh FOLDER LIBRARY 32|64 yes|no
#
# FOLDER gets vulkan/, and LIBRARY is the path of libtandem.so as seen from FOLDER. The last word says whether the
# manifests must suit a loader before 1.3.272.
set -eu

folder=$1
library=$2
bits=$3
old_loader=$4
source=$(dirname "$0")/../manifest/VkLayer_TANDEM_affinity.json

# vkconfig 3 takes the manifest of the latest version, and turns TANDEM_ENABLE off if that is an explicit one.
second_choice='/"api_version"/s/\.1"/.0"/'
name=VkLayer_TANDEM_affinity.json
edits="s|\"libtandem.so\"|\"../../$library\"|; /\"library_arch\"/s/64/$bits/"
if [ "$bits" = 32 ] && [ "$(getconf LONG_BIT)" = 64 ]; then
    name=VkLayer_TANDEM_affinity_i386.json
    edits="$edits; $second_choice"
fi
if [ "$old_loader" = yes ]; then
    # Under vkconfig's override such a loader lists VK_EXT_layer_settings without asking the layer, and then refuses it.
    edits="$edits; /\"instance_extensions\"/,/]/d; /\"pre_instance_functions\"/,/}/d"
fi

umask 022
mkdir -p "$folder/vulkan/implicit_layer.d"
sed "$edits" "$source" >"$folder/vulkan/implicit_layer.d/$name"

# Before 1.3.247, VK_INSTANCE_LAYERS passes over implicit layers. Later loaders warn of the duplicate.
if [ "$old_loader" = yes ]; then
    mkdir -p "$folder/vulkan/explicit_layer.d"
    sed "$edits; $second_choice" "$source" >"$folder/vulkan/explicit_layer.d/$name"
fi
