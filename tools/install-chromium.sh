#!/bin/sh
# Installs Debian's Chromium, in which `make test-pages` opens the interactive pages, unless the machine has it.
set -eu
command -v chromium >/dev/null && exit 0
root=""
if [ "$(id -u)" -ne 0 ]; then root="sudo"; fi
echo "==> Installing Chromium"
$root apt-get update -qq
$root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null
