"""cmake --install, and the installation in use after it has been moved and made read-only."""
import hashlib
import re
import shutil

import numpy as np
import pytest
from outside import cache, call, check_application, check_notched_square, configure
from scipy import ndimage, special

from validation.runs import BUILD, PROGRAM, ROOT, Result, launcher, run

TUTORIALS = sorted(folder.name for folder in (ROOT / "doc/tutorial").glob("step-*/"))
EXAMPLES_WITH_FILES = sorted(str(file.relative_to(ROOT)) for file in (ROOT / "prm").rglob("*.prm")
                             if "output" not in file.relative_to(ROOT).parts
                             and re.search("set (File|Measured)", file.read_text()))

# The starts of the SHA-256 sums of the tutorials in the release 174c36a.
RELEASED_TUTORIALS = {"step-1": "49b79b31bdc3ec8a", "step-2": "15ae785583cf03d6", "step-3": "40c0a0336afd8f20"}
RELEASED_HEADERS = """app/application base/errors base/version bonds/bond_region bonds/bonds bonds/notch bonds/point_cloud
    material/bond_law material/influence material/potential mechanics/bond_assembler mechanics/boundary_conditions
    mechanics/materials mechanics/mixture mechanics/set_selector mesh/mesh mesh/mesh_data mesh/read_mesh output/checkpoint
    output/history output/report output/vtu_series solver/evolution solver/fit_weights solver/settings solver/step""".split()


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


def check_step_2(text):
    load, force, _, crack, _, _ = np.loadtxt(text[text.index("iterations"):].splitlines()[1:], unpack=True)
    rigidity, root, notch, cell = 210e9 * 0.0125**3 / 12, 0.67 * 0.0125, 0.0305, 0.001
    arm = (3 * rigidity * load / force)**(1 / 3)  # Of a cantilever that is as stiff.
    assert arm[0] == pytest.approx(notch + root, abs=cell)
    growing = crack > notch + cell
    assert growing.sum() >= 4 and np.all(np.diff(force[growing]) < 0) and crack[-1] > notch + 12 * cell
    moment = np.sqrt(2700 * rigidity)
    assert force[growing] == pytest.approx(np.sqrt(moment**3 / (3 * rigidity * load[growing])), rel=0.05)
    assert np.ptp(crack[growing]) == pytest.approx(np.ptp(arm[growing]), abs=2 * cell)


def thermal_cracks(frame, cell):
    """The depths of the cracks from the long side, and of those from the short side."""
    cracked = np.zeros(np.rint(frame.points[:, :2].max(axis=0) / cell).astype(int) + 1, bool)
    cracked[tuple(np.rint(frame.cracked()[:, :2] / cell).astype(int).T)] = True
    skin = 3  # A horizon, in which damage may join the cracks.
    boxes = ndimage.find_objects(ndimage.label(cracked[skin:, skin:], np.ones((3, 3)))[0])
    assert all(x.start == 0 or y.start == 0 for x, y in boxes)
    return [cell * np.array([box[axis].stop - 1 + skin for box in boxes if box[axis].start == 0]) for axis in (1, 0)]


def check_step_3(text, folder):
    time, surface, _, dissipated = np.loadtxt(text[text.index("dissipated"):].splitlines()[1:], unpack=True)
    # The surface of a half space that loses heat by Newton's law.
    assert surface[-1] - 20 == pytest.approx(580 * special.erfcx(5e4 * np.sqrt(time[-1] / (31 * 3980 * 880))), rel=0.03)
    overstressed = 370e9 * 7.5e-6 * (600 - surface) > 180e6
    assert not overstressed[0] and np.array_equal(dissipated > 0, overstressed)

    depths, from_the_end = thermal_cracks(Result(folder / "output").frame(), 0.005 / 55)
    deep, shallow = np.sum(depths > 0.0025), np.sum(depths < 0.00125)
    assert len(depths) >= 12 and deep >= 4 and shallow >= len(depths) / 3 and depths.max() < 0.004
    assert dissipated[-1] == pytest.approx(42.47 * (depths.sum() + from_the_end.sum()), rel=0.15)


def test_application_runs_a_crack(prefix, tmp_path):
    check_application(prefix, tmp_path)


@pytest.mark.parametrize("example", EXAMPLES_WITH_FILES)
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
    assert re.findall(r"(libdeal\S*) =>", loaded) == re.findall(r"(libdeal\S*) =>", call("ldd", PROGRAM))


def test_step_1_cracks_at_griffiths_load(results):
    check_step_1(*results["step-1"])


def test_step_1_on_two_ranks(tutorials, tmp_path):
    check_step_1(call(*launcher(2), tutorials["step-1"], cwd=tmp_path), tmp_path)


def test_step_2_follows_beam_theory(results):
    check_step_2(results["step-2"][0])


def test_step_2_on_two_ranks(tutorials, tmp_path):
    check_step_2(call(*launcher(2), tutorials["step-2"], cwd=tmp_path))


def test_step_3_grows_deep_and_shallow_cracks(results):
    check_step_3(*results["step-3"])


def test_step_3_on_two_ranks(tutorials, tmp_path):
    check_step_3(call(*launcher(2), tutorials["step-3"], cwd=tmp_path), tmp_path)


@pytest.mark.parametrize("name", RELEASED_TUTORIALS)
def test_the_programs_that_run_here_are_those_of_the_release(prefix, name):
    """They stand for users' programs. Before you change one, keep a copy of it under test."""
    source = prefix / "share/doc/perideal/doc/tutorial" / name / f"{name}.cc"
    assert hashlib.sha256(source.read_bytes()).hexdigest().startswith(RELEASED_TUTORIALS[name])


def table_of_step_4(text):
    return np.loadtxt(text[text.index("dissipated"):].splitlines()[1:], unpack=True)


@pytest.mark.parametrize("ranks", [1, 2])
def test_step_4_remembers_its_own_law_through_a_checkpoint(tutorials, tmp_path, ranks):
    first = table_of_step_4(call(*launcher(2), tutorials["step-4"], cwd=tmp_path))
    t, stress, dissipated = table_of_step_4(call(*launcher(ranks), tutorials["step-4"], cwd=tmp_path))
    turn, shut = np.flatnonzero(np.diff(t) < 0)[0], first.shape[1] - 1
    assert t[shut] == -1e-5 and np.array_equal(stress[:shut + 1], first[1])
    assert stress.max() == pytest.approx(3e6, rel=0.05)
    assert stress[shut] / t[shut] == pytest.approx(30e9 / 0.1, rel=0.01)
    # The resumed bar opens along the secant that the first run left it with.
    reloading = (np.arange(len(t)) > shut) & (t > 0) & (t < t[turn])
    assert reloading.any() and stress[turn] / t[turn] < 0.3 * 30e9 / 0.1
    assert stress[reloading] / t[reloading] == pytest.approx(stress[turn] / t[turn], rel=0.01)
    assert abs(stress[-1]) < 0.01 * 3e6 and dissipated[-1] == pytest.approx(100, rel=0.15)
    assert len((ROOT / "doc/tutorial/step-4/bilinear_law.h").read_text().splitlines()) < 80


@pytest.mark.parametrize("ranks", [1, 2])
def test_step_5_has_the_forces_of_the_application(tutorials, tmp_path, ranks):
    text = call(*launcher(ranks), tutorials["step-5"], cwd=tmp_path)
    t, force, _, _ = np.loadtxt(text[text.index("linear"):].splitlines()[1:], unpack=True)
    expected = run(ROOT / "prm/straight_crack.prm", tmp_path / "application", {
        "Mesh/Cells": "52, 52", "Notch left/Points": "0, 0.1325; 0.065, 0.1325", "Loading/Values": "1e-5, 2e-5, 3e-5"}).history
    assert t == pytest.approx(expected["load"]) and force == pytest.approx(expected["top_force_y"], rel=1e-4)


def test_only_the_public_headers_and_what_they_include_are_installed(prefix):
    folder = prefix / "include/perideal"
    newer = ["material/cohesive_law", "material/strength_surface", "mechanics/tpetra_matrix"]
    needed, waiting = set(), [f"{name}.h" for name in RELEASED_HEADERS + newer]
    while waiting:
        needed.add(name := waiting.pop())
        waiting += set(re.findall(r"#include <perideal/(.*)>", (folder / name).read_text())) - needed
    assert {str(header.relative_to(folder)) for header in folder.rglob("*.h")} == needed


def test_headers_need_only_each_other_and_deal_ii(prefix):
    included = {name for header in (prefix / "include").rglob("*.h") if header.name != "tpetra_matrix.h"
                for name in re.findall(r"#\s*include [<\"](.*)[>\"]", header.read_text())}
    assert "perideal/bonds/bonds.h" in included and "perideal/mechanics/tpetra_matrix.h" not in included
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
