"""Print the requirements of pyproject.toml, so that pip can install them before anything is compiled.

Usage: requirements.py newest|lowest [EXTRA...]

The build tools and the plain dependencies are always listed. "lowest" pins each to the oldest version allowed.
"""

import sys
import tomllib
from pathlib import Path

# meson-python asks for ninja only where the machine has none, and an editable install needs it at every import.
_NINJA = "ninja>=1.11.1"


def requirements(extras: list[str]) -> list[str]:
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    optional = settings["project"]["optional-dependencies"]
    listed = [_NINJA, *settings["build-system"]["requires"], *settings["project"]["dependencies"]]
    for extra in extras:
        for requirement in optional[extra]:
            if requirement.startswith("astro3b["):
                listed += requirements(requirement.removeprefix("astro3b[").removesuffix("]").split(","))
            else:
                listed.append(requirement)
    return list(dict.fromkeys(listed))


if __name__ == "__main__":
    versions, *extras = sys.argv[1:]
    if versions not in ("newest", "lowest"):
        sys.exit(f"VERSIONS is newest or lowest, not {versions!r}")
    for requirement in requirements(extras):
        print(requirement.replace(">=", "==") if versions == "lowest" else requirement)
