"""All cases, by name, in the order of the page."""
from typing import Callable

from . import concrete, coupling, crack_faces, elasticity, fracture, materials, nine_circles, paper, printed_beams, resolution
from . import fixtures, strength, tips
from .checks import Study

CASES: dict[str, Callable[[Study], None]] = {case.__name__: case for case in (
    elasticity.patch_test, elasticity.cantilever, elasticity.kirsch,
    fracture.notched_square, fracture.center_crack, fracture.double_cantilever,
    paper.straight_crack, paper.l_panel, paper.double_notch,
    coupling.interface_patch_test, coupling.coupled_cracks,
    resolution.any_mesh, resolution.graded_mesh, resolution.stated_error, resolution.crack_extension,
    resolution.mixed_mode, resolution.any_mesh_3d, printed_beams.printed_beams,
    materials.poissons_ratio, strength.strength_surfaces, strength.softening_curves, materials.bar, strength.split_disk,
    nine_circles.glass, nine_circles.glass_strip, concrete.winkler, concrete.gregoire,
    crack_faces.shut_cracks, crack_faces.sheared, crack_faces.pressed_open,
    fixtures.hertz, fixtures.compact_specimen, fixtures.standard_tests, tips.stress_intensity,
    fixtures.nooru_mohamed, fixtures.punch,
    materials.snap_back, materials.interface, materials.twisted_crack)}
