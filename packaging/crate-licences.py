#!/usr/bin/env python3
"""Copies the licences of the crates that Tandem links for a target. Usage: crate-licences.py TARGET FOLDER"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LICENCE_FILES = ("licen", "copying", "copyright", "notice", "unlicense")


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    target, folder = sys.argv[1], Path(sys.argv[2])
    tree = cargo("tree", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))["packages"]
    index = []
    for package in packages:
        # Tandem's own crates have no source.
        if package["source"] is None or (package["name"], "v" + package["version"]) not in linked:
            continue
        name = f"{package['name']}-{package['version']}"
        index.append(f"{name}: {package['license']}\n")
        (folder / name).mkdir(parents=True)
        for file in Path(package["manifest_path"]).parent.iterdir():
            if file.is_file() and file.name.lower().startswith(LICENCE_FILES):
                shutil.copyfile(file, folder / name / file.name)
    (folder / "README.txt").write_text("".join(sorted(index)))


if __name__ == "__main__":
    main()
