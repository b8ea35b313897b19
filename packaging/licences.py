"""Lists the licences of bcidesk's installed dependencies. Given a folder, it copies their texts there too."""

import shutil
import sys
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from pathlib import Path

from packaging.requirements import Requirement

BUNDLED_EXTRAS = ("brainflow", "dsvm", "formats")


def dependencies(name: str, found: dict[str, Distribution], extras: tuple[str, ...] = ()) -> dict[str, Distribution]:
    for requirement in map(Requirement, distribution(name).requires or []):
        if requirement.marker is None or any(requirement.marker.evaluate({"extra": e}) for e in ("", *extras)):
            try:
                needed = distribution(requirement.name)
            except PackageNotFoundError:
                continue
            if needed.name not in found:
                found[needed.name] = needed
                dependencies(needed.name, found)
    return found


def licence_of(package: Distribution) -> str:
    metadata = package.metadata
    expression = (metadata.get_all("License-Expression") or [""])[0]
    classes = [line.split(" :: ")[-1] for line in metadata.get_all("Classifier") or [] if line.startswith("License")]
    stated = (metadata.get_all("License") or ["see its licence file"])[0].splitlines()[0]
    return expression or ", ".join(classes) or stated


def copy_texts(package: Distribution, folder: Path) -> None:
    for file in package.files or []:
        if any(word in str(file).upper() for word in ("LICENSE", "LICENCE", "COPYING", "LGPL", "NOTICE")):
            (folder / package.name).mkdir(parents=True, exist_ok=True)
            shutil.copy(str(file.locate()), folder / package.name / "-".join(file.parts[1:]))


def main() -> None:
    packages = sorted(dependencies("bcidesk", {}, BUNDLED_EXTRAS).values(), key=lambda package: package.name.lower())
    table = "\n".join(f"{package.name} {package.version}: {licence_of(package)}" for package in packages)
    print(table)
    for folder in map(Path, sys.argv[1:]):
        for package in packages:
            copy_texts(package, folder)
        (folder / "index.txt").write_text(f"{table}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
