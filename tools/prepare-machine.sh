#!/bin/sh
# Checks that this machine can build astro3b. Missing compilers and parts of Python are installed with the system's
# package manager, and whatever is still missing then is named.
set -eu
python=${PYTHON:-python3}
has() { command -v "$1" >/dev/null 2>&1; }
stop() { echo "Error: $1" >&2; exit 1; }

has "$python" || stop "$python was not found. Install Python 3.11 or later, and name it as in: make PYTHON=python3.12"
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    stop "$("$python" --version 2>&1) is too old. Name Python 3.11 or later, as in: make PYTHON=python3.12"

# Prints what is missing, of: cc gfortran headers venv
missing() {
    for program in cc gfortran; do
        case $program in cc) named=${CC:-cc} ;; gfortran) named=${FC:-gfortran} ;; esac
        has "${named%% *}" || echo $program
    done
    "$python" -c '
import importlib.util, os, sysconfig
if not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")):
    print("headers")
if importlib.util.find_spec("ensurepip") is None:
    print("venv")'
}

needs=$(missing)
[ -n "$needs" ] || exit 0

root=""
if [ "$(id -u)" -ne 0 ] && has sudo; then root="sudo"; fi
release=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
cc="gcc" gfortran="gcc-fortran" headers="python3-devel" venv=""
if has apt-get; then
    install="$root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq"
    cc="gcc libc6-dev" gfortran="gfortran" headers="python$release-dev" venv="python$release-venv"
elif has dnf; then install="$root dnf install -y" gfortran="gcc-gfortran"
elif has zypper; then install="$root zypper --non-interactive install"
elif has pacman; then install="$root pacman -S --noconfirm" headers="python"
elif has apk; then install="$root apk add" cc="gcc musl-dev" gfortran="gfortran musl-dev" headers="python3-dev"
elif has brew; then install="brew install" gfortran="gcc" headers=""
else install=""
fi

packages=""
for need in $needs; do
    case $need in
        cc) packages="$packages $cc" ;;
        gfortran) packages="$packages $gfortran" ;;
        headers) packages="$packages $headers" ;;
        venv) packages="$packages $venv" ;;
    esac
done
if [ -n "$install" ]; then
    echo "==> Installing what this machine lacks:$packages"
    # A failure shows its own message, and is then named below.
    if has apt-get; then $root apt-get update -qq || true; fi
    $install $packages >/dev/null || true
fi

needs=$(missing)
[ -z "$needs" ] || stop "this machine lacks $(echo $needs), which could not be installed. Install:$packages.
Without gfortran, 'pip install .' still gives everything but the Fortran cross-check."
