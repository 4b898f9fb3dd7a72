#!/bin/sh
# Prints the layer's manifest for a folder that also holds tandem.dll.
set -eu

sed 's|"libtandem.so"|".\\\\tandem.dll"|; s|"LINUX"|"WINDOWS"|g' "$(dirname "$0")/../manifest/VkLayer_TANDEM_affinity.json"
