"""What FetchContent leaves in the parent project. test_fetch.py builds it."""
import pytest
from outside import cache, call, configure_parent


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    return configure_parent(tmp_path_factory.mktemp("subproject"))


def test_parent_keeps_its_settings(parent):
    settings = cache(parent)
    assert settings["CMAKE_BUILD_TYPE"] == "" and settings["PERIDEAL_BUILD_TESTS"] == "OFF"
    assert not [name for name in settings if name.startswith(("CPACK", "CMAKE_PROJECT_VERSION", "BUILD_"))]
    assert not (parent / "compile_commands.json").exists() and not list(parent.rglob("CPack*"))


def test_parent_gets_no_other_targets(parent):
    targets = {line.partition(":")[0] for line in call("ninja", "-C", parent, "-t", "targets", "all").splitlines()}
    assert "perideal" in targets and not targets & {"doc", "package", "test", "tests", "unit_tests"}


def test_parent_keeps_its_flags(parent):
    *_, link = commands = call("ninja", "-C", parent, "-t", "commands", "crack").splitlines()
    compilation, = (command for command in commands if command.endswith("/crack.cc"))
    assert not [flag for flag in compilation.split() if flag.startswith(("-W", "-O", "-fno-"))]
    assert "-o crack" in link and "-fuse-ld" not in link


def test_parent_installs_nothing_of_perideal(parent, tmp_path):
    call("cmake", "--install", parent, "--prefix", tmp_path)
    assert not list(tmp_path.iterdir())
