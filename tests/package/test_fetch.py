"""A whole build through FetchContent, against deal.II's debug library."""
import pytest
from outside import cache, call, configure_parent

from validation.runs import BUILD, ROOT


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    # Assertions stay on under -Og, and the tests are several times quicker than under -O0.
    build = configure_parent(tmp_path_factory.mktemp("fetch"), "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_CXX_FLAGS_DEBUG=-Og",
                             "-DPERIDEAL_BUILD_TESTS=ON", "-DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=lld",
                             f"-DPERIDEAL_WARNINGS_AS_ERRORS={cache(BUILD)['PERIDEAL_WARNINGS_AS_ERRORS']}")
    # The tests look for sample meshes beside their checkout.
    (build / "_deps/shared").symlink_to(ROOT.parent / "shared")
    call("cmake", "--build", build, "--target", "crack", "tests")
    return build


def test_parent_runs_a_crack(parent):
    before, after, state = call(parent / "crack").split()[-3:]
    assert float(before) == pytest.approx(1.42364e6, rel=1e-4)
    assert abs(float(after)) < 0.01 * float(before) and state == "separated"


def test_parent_has_only_the_debug_library(parent):
    names = [line.split()[0] for line in call("ldd", parent / "crack").splitlines()]
    library, = (name for name in names if name.startswith("libdeal"))
    assert ".g.so" in library


def test_own_tests_pass(parent):
    call("ctest", "--output-on-failure", "--no-tests=error", "-j", 2, "-R", "^(unit|features)",
         cwd=parent / "_deps/perideal-build")
