#!/bin/sh
# Installs gfortran with the system's package manager, unless it is there already.
set -eu
has() { command -v "$1" >/dev/null 2>&1; }
has gfortran && exit 0

echo "gfortran is missing. The Fortran cross-check needs it, so it is being installed now."
root=""
if [ "$(id -u)" -ne 0 ] && has sudo; then root="sudo"; fi

if has apt-get; then
    $root apt-get update -qq
    $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran
elif has dnf; then $root dnf install -y gcc-gfortran
elif has zypper; then $root zypper --non-interactive install gcc-fortran
elif has pacman; then $root pacman -S --noconfirm gcc-fortran
elif has apk; then $root apk add gfortran musl-dev
elif has brew; then brew install gcc
else
    echo "No known package manager was found. Install gfortran, or run 'pip install .' to go without it." >&2
    exit 1
fi
