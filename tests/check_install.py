"""Install the package as users do, and run its demo from another folder. ``make test-install`` runs this.

It downloads the dependencies, so it is no part of the test suite. The git install takes the last commit.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


PLATFORMS = "x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"
# What each extra is for, as far as that can be tried with no server.
EXTRAS = {
    "excel": "import python_calamine",
    "s3": "import fsspec; fsspec.get_filesystem_class('s3')",
    "sftp": "import fsspec; fsspec.get_filesystem_class('sftp')",
    "http": "import fsspec; fsspec.get_filesystem_class('https')",
    "jobqueue": "import dask_jobqueue, distributed; distributed.Security.temporary()",
    "dashboard": "import distributed.dashboard.scheduler",
}
UV = sys.executable, "-m", "uv", "--system-certs", "--quiet"


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def pythons():
    """Find the oldest and the newest Python that we support, on the PATH or in pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    found = {sys.version_info.minor: sys.executable}
    for minor in range(11, 20):
        for path in filter(None, [*pyenv.glob(f"3.{minor}.*/bin/python"), shutil.which(f"python3.{minor}")]):
            if subprocess.run([path, "--version"], capture_output=True, check=False).returncode == 0:
                found.setdefault(minor, path)
    return {minor: found[minor] for minor in (min(found), max(found))}


def read_only(folder):
    """Make a folder read-only, and return the prefix for commands that must find it so. Root ignores permissions."""
    if os.geteuid():
        run("chmod", "-R", "a-w", folder)
        return []
    return [
        "unshare",
        "--mount",
        "sh",
        "-c",
        'mount --bind -o ro "$0" "$0" && ! touch "$0/x" 2>/dev/null && exec "$@"',
        folder,
    ]


def check(minor, python, wheel):
    with tempfile.TemporaryDirectory() as name:
        folder, venv = Path(name), Path(name, "venv")
        run(python, "-m", "venv", venv)
        pip = venv / "bin" / "python", "-m", "pip", "install", "--no-compile"

        def demo(label, *prefix, home):
            (elsewhere := folder / label).mkdir()
            env = {"HOME": str(home), "PATH": os.environ["PATH"]}
            run(*prefix, venv / "bin" / "wismc", "demo", cwd=elsewhere, env=env)
            assert len(json.loads((elsewhere / "wismc-demo" / "summary.json").read_text())["results"]) == 8
            assert (elsewhere / "wismc-demo" / "risk" / "risk.html").exists()
            print(f"Python 3.{minor}, {label}: the demo ran", flush=True)

        run(*pip, wheel)
        assert list(venv.glob("lib/*/site-packages/wismc_dist/py.typed"))
        demo("wheel", home=folder)
        run(*pip, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
        demo("git URL, read-only install and home", *read_only(venv), home=venv)
        run("chmod", "-R", "u+w", venv)


def check_platforms():
    """Resolve the required dependencies to wheels alone, for systems that this machine cannot run."""
    for platform in PLATFORMS:
        target = "--python-platform", platform, "--python-version", "3.11", "--only-binary", ":all:"
        run(
            *UV,
            "pip",
            "compile",
            ROOT / "pyproject.toml",
            *target,
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        )
        print(f"{platform}: every dependency has a wheel", flush=True)


def check_extras(wheel):
    offered = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert set(offered) - {"test", "dev"} == set(EXTRAS)
    for extra, script in EXTRAS.items():
        with tempfile.TemporaryDirectory() as venv:
            run(*UV, "venv", "--python", sys.executable, venv)
            run(*UV, "pip", "install", "--python", venv, f"{wheel}[{extra}]")
            run(Path(venv, "bin", "python"), "-c", f"import wismc_dist; {script}", cwd=venv)
        print(f"The extra {extra} works by itself", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as dist, ThreadPoolExecutor() as pool:
        run(sys.executable, "-m", "build", "--wheel", "--outdir", dist, ROOT)
        (built,) = Path(dist).glob("*.whl")
        checks = [pool.submit(check, minor, python, built) for minor, python in pythons().items()]
        for outcome in [*checks, pool.submit(check_platforms), pool.submit(check_extras, built)]:
            outcome.result()
