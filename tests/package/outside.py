"""What a user does outside the checkout."""
import os
import shutil
import subprocess

import numpy as np
import pytest

from validation.runs import BUILD, ROOT, Result

# The load at which the crack of the notched square runs, and the square's stiffness; see doc/validation.md.
GRIFFITH = 3.922e-5
STIFFNESS = 3.870e11

ENVIRONMENT = {name: value for name, value in os.environ.items()
               if not name.startswith(("LD_LIBRARY_PATH", "PYTHONPATH", "CMAKE_BUILD_TYPE", "DESTDIR", "GIT_", "PYTEST_"))}


def call(*words, cwd=None, succeeds=True):
    """Returns what the command printed."""
    done = subprocess.run([str(word) for word in words], cwd=cwd, env=ENVIRONMENT, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace")
    assert (done.returncode == 0) == succeeds, done.stdout[-8000:]
    return done.stdout


def cache(build):
    lines = (build / "CMakeCache.txt").read_text().splitlines()
    return {line.partition(":")[0]: line.partition("=")[2] for line in lines if line and line[0] not in "#/"}


def configure(source, build, *options, succeeds=True):
    return call("cmake", "-S", source, "-B", build, "-G", "Ninja", *options, succeeds=succeeds)


def configure_parent(work, *options):
    """Configures parent/ to fetch the work tree as it is now, committed or not. Returns the build folder."""
    repository = work / "perideal.git"
    git = ["git", f"--git-dir={repository}", f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email=",
           "-c", "commit.gpgsign=false", "-c", "core.autocrlf=false"]
    call("git", "init", "--bare", "--initial-branch=main", repository)
    call(*git, "add", "--all", cwd=ROOT)
    call(*git, "commit", "--no-verify", "--message=Snapshot", cwd=ROOT)
    shutil.copytree(ROOT / "tests/package/parent", work / "parent")
    configure(work / "parent", work / "build", f"-DURL=file://{repository}", f"-DDEAL_II_DIR={cache(BUILD)['deal.II_DIR']}",
              *options)
    return work / "build"


def check_notched_square(load, force, result):
    assert force[0] / load[0] == pytest.approx(STIFFNESS, rel=0.015)
    assert load[force.argmax()] == pytest.approx(GRIFFITH, rel=0.03)
    assert abs(force[-1]) < 0.01 * force.max()
    crack = result.frame().cracked()
    assert np.abs(crack[:, 1] - 0.13).max() <= 0.0075 and crack[:, 0].max() == pytest.approx(0.26)


def check_application(prefix, work):
    """The installed executable loads the library beside it, and cracks the installed example under the working directory."""
    libraries = dict(line.split()[:3:2] for line in call("ldd", prefix / "bin/perideal").splitlines() if "=>" in line)
    library, = (path for name, path in libraries.items() if name.startswith("libperideal"))
    assert library.startswith(str(prefix))
    work.mkdir(exist_ok=True)
    call(prefix / "bin/perideal", prefix / "share/perideal/prm/straight_crack.prm", "--threads", 1,
         "--set", "Output/Every=1000", cwd=work)
    result = Result(work / "output/straight_crack")
    assert result.summary["status"] == "separated"
    check_notched_square(result.history["load"], result.history["top_force_y"], result)
