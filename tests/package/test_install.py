"""cmake --install, and the installation in use after it has been moved and made read-only."""
import re
import shutil

import numpy as np
import pytest
from outside import cache, call, check_application, check_notched_square, configure

from validation.runs import BUILD, ROOT, Result, launcher

TUTORIALS = sorted(folder.name for folder in (ROOT / "doc/tutorial").glob("step-*/"))
EXAMPLES = sorted(str(file.relative_to(ROOT)) for file in (ROOT / "prm").rglob("*.prm")
                  if "output" not in file.relative_to(ROOT).parts)


def stamps(folder):
    return {path: path.lstat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    work = tmp_path_factory.mktemp("install")
    call("cmake", "--install", BUILD, "--prefix", work / "first")
    moved = (work / "first").rename(work / "moved")
    call("chmod", "-R", "a-w", moved)
    before = stamps(moved)
    yield moved
    after = stamps(moved)
    call("chmod", "-R", "u+w", moved)
    assert after == before  # Permissions do not stop root.


@pytest.fixture(scope="module")
def tutorials(prefix, tmp_path_factory):
    """Builds the installed tutorials, and gives the executable of each."""
    work = tmp_path_factory.mktemp("tutorials")
    shutil.copytree(prefix / "share/doc/perideal/doc/tutorial", work / "source", copy_function=shutil.copyfile)
    call("chmod", "-R", "u+w", work)
    (work / "source/CMakeLists.txt").write_text("cmake_minimum_required(VERSION 3.18)\nproject(tutorials CXX)\n" +
                                                "".join(f"add_subdirectory({name})\n" for name in TUTORIALS))
    # A debug build, which must still get the library of deal.II that perideal has.
    configure(work / "source", work / "build", f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_BUILD_TYPE=Debug",
              "-DCMAKE_CXX_FLAGS_DEBUG=-O1 -Wall -Wextra -Werror")
    call("cmake", "--build", work / "build")
    return {name: work / "build" / name / name for name in TUTORIALS}


@pytest.fixture(scope="module")
def results(tutorials, tmp_path_factory):
    """What each tutorial printed, and the folder that it ran in."""
    folders = {name: tmp_path_factory.mktemp(name) for name in TUTORIALS}
    return {name: (call(tutorials[name], cwd=folder), folder) for name, folder in folders.items()}


def find(prefix, work, version, *options, succeeds=True):
    (work / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.18)\nproject(user CXX)\nfind_package(perideal {version} REQUIRED)\n")
    return " ".join(configure(work, work / "build", f"-DCMAKE_PREFIX_PATH={prefix}", *options, succeeds=succeeds).split())


def check_step_1(text, folder):
    load, force, _ = np.loadtxt(text[text.index("broken"):].splitlines()[1:], unpack=True)
    check_notched_square(load, force, Result(folder / "output"))


def test_application_runs_a_crack(prefix, tmp_path):
    check_application(prefix, tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_example_has_its_files(prefix, example, tmp_path):
    call(prefix / "bin/perideal", prefix / "share/perideal" / example, "--output", tmp_path, "--check", cwd=prefix)


def test_example_is_meshed_outside_the_prefix(prefix, tmp_path):
    call(prefix / "bin/perideal", prefix / "share/perideal/prm/l_panel.prm", "--output", tmp_path, "--threads", 1,
         "--set", "Loading/Steps=1", cwd=prefix)
    assert Result(tmp_path).history["load_force_y"][0] > 0


@pytest.mark.parametrize("name", TUTORIALS)
def test_tutorial_runs_on_the_installed_libraries(prefix, tutorials, results, name):
    assert results[name][0].strip()
    assert (prefix / "share/doc/perideal/doc/tutorial" / name / "README.md").is_file()
    loaded = call("ldd", tutorials[name])
    assert re.search(rf"libperideal\S* => {re.escape(str(prefix))}", loaded)
    assert re.findall(r"(libdeal\S*) =>", loaded) == re.findall(r"(libdeal\S*) =>", call("ldd", BUILD / "perideal"))


def test_step_1_cracks_at_griffiths_load(results):
    check_step_1(*results["step-1"])


def test_step_1_on_two_ranks(tutorials, tmp_path):
    check_step_1(call(*launcher(2), tutorials["step-1"], cwd=tmp_path), tmp_path)


def test_headers_need_only_each_other_and_deal_ii(prefix):
    included = {name for header in (prefix / "include").rglob("*.h")
                for name in re.findall(r"#\s*include [<\"](.*)[>\"]", header.read_text())}
    assert "perideal/bonds/bonds.h" in included
    assert not [name for name in included if "." in name and name != "mpi.h" and not name.startswith("deal.II/")
                and not (prefix / "include" / name).is_file()]


def test_links_of_the_pages_hold(prefix):
    links = [page.parent / target for page in (prefix / "share/doc/perideal").rglob("*.md")
             for target in re.findall(r"\]\(([^):#\s]+)[)#]", page.read_text())]
    assert prefix / "share/doc/perideal/doc/library.md" in links
    assert not [link for link in links if not link.exists()]


def test_configuration_names_no_folder_of_the_build(prefix):
    text = "".join(file.read_text() for file in prefix.rglob("*.cmake"))
    assert "perideal::perideal" in text
    assert f"{ROOT}/" not in text and f"{BUILD}/" not in text and str(prefix.parent) not in text


def test_version_is_checked(prefix, tmp_path):
    version = cache(BUILD)["CMAKE_PROJECT_VERSION"]
    find(prefix, tmp_path, f"{version} EXACT")
    assert f"version: {version}" in find(prefix, tmp_path, "99", succeeds=False)


def test_missing_deal_ii_is_explained(prefix, tmp_path):
    message = find(prefix, tmp_path, "", "-DCMAKE_DISABLE_FIND_PACKAGE_deal.II=ON", succeeds=False)
    assert "install libdeal.ii-dev" in message and "-DDEAL_II_DIR" in message
