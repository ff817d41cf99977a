"""The Debian package, unpacked into a folder."""
import pytest
from outside import call, check_application

from validation.runs import BUILD


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    work = tmp_path_factory.mktemp("debian")
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", work, cwd=work)
    file, = work.glob("perideal_*.deb")
    return file


@pytest.fixture(scope="module")
def prefix(package):
    call("dpkg-deb", "-x", package, package.parent / "root")
    return package.parent / "root/usr"


def test_application_runs_a_crack(prefix, tmp_path):
    check_application(prefix, tmp_path)


def test_depends_on_libraries_and_headers(package, tmp_path):
    depends = call("dpkg-deb", "--field", package, "Depends").strip()
    names = {entry.split()[0].removesuffix("t64") for entry in depends.split(",")}
    assert {"libdeal.ii-dev", "mpi-default-dev", "mpi-default-bin", "libhwy1", "libexpat1", "libstdc++6"} <= names
    assert any(name.startswith("libdeal.ii-9") for name in names) and any(name.startswith("libgmsh") for name in names)
    # The machine that built it must meet them all, which a wrong name or version would not.
    (tmp_path / "control").write_text("Source: perideal\n")
    call("dpkg-checkbuilddeps", "-I", "-d", depends, tmp_path / "control")


def test_has_the_parts_for_users(prefix):
    for pattern in ["include/perideal/solver/evolution.h", "lib/**/libperideal.so", "lib/**/perideal-config.cmake",
                    "share/perideal/prm/l_panel.geo", "share/perideal/scripts/show_crack.py",
                    "share/doc/perideal/README.md", "share/doc/perideal/doc/tutorial/step-1/step-1.cc"]:
        assert list(prefix.glob(pattern)), pattern
