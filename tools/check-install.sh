#!/bin/sh
# Install astro3b into a clean environment from a wheel, an sdist or a git URL, and validate it outside the checkout.
# The last two hold what is committed. Further arguments go to `astro3b validate`.
set -eu
way=${1:?usage: check-install.sh wheel|sdist|git [STUDY...]}
shift
source=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m venv clean
case $way in
    wheel | sdist)
        "${PYTHON:-python3}" -m venv builder
        builder/bin/pip install --quiet build
        builder/bin/python -m build "--$way" --outdir dist "$source" >build.log 2>&1 || { cat build.log; exit 1; }
        clean/bin/pip install --quiet dist/*
        ;;
    git) clean/bin/pip install --quiet "git+file://$source" ;;
    *) echo "check-install.sh: the way is wheel, sdist or git, not $way" >&2; exit 2 ;;
esac
clean/bin/astro3b info
clean/bin/astro3b validate "$@" --html report.html
