"""Builds the source archive and the wheel from it, then runs the wheel's demo away from the checkout.

Run it with the development environment's Python, which lends the libraries.
"""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

from launch import ROOT

PACKAGES = {"bcidesk": "bcidesk", **{folder: f"bcidesk/{folder}" for folder in ("paradigms", "resources", "docs")}}


def files_missing_from(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    wanted = (
        f"{target}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, target in PACKAGES.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    return [name for name in wanted if name not in packed]


def run_demo(wheel: Path, scratch: Path) -> dict[str, object]:
    target = scratch / "installed"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(target), str(wheel)]
    subprocess.run(pip, check=True)
    # -S skips the editable install's hook, which would lead back to the checkout.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": path, "BCIDESK_HOME": str(scratch)}
    demo = [sys.executable, "-S", "-m", "bcidesk", "demo", "--headless", "--seconds", "20", "--json"]
    return dict(json.loads(subprocess.check_output(demo, cwd=scratch, env=environment)))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        build = [sys.executable, "-m", "build", "--outdir", str(scratch), str(ROOT)]
        subprocess.run(build, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        (wheel,) = scratch.glob("*.whl")
        if missing := files_missing_from(wheel):
            sys.exit(f"The wheel lacks {', '.join(missing)}")
        if not run_demo(wheel, scratch)["trials"]:
            sys.exit("The wheel's demo decided no trial.")
        print(f"{wheel.name} is complete and runs the demo.")


if __name__ == "__main__":
    main()
