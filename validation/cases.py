"""All cases, by name, in the order of the page."""
from typing import Callable

from . import coupling, elasticity, fracture, materials, paper, printed_beams, resolution
from .checks import Study

CASES: dict[str, Callable[[Study], None]] = {case.__name__: case for case in (
    elasticity.patch_test, elasticity.cantilever, elasticity.kirsch,
    fracture.notched_square, fracture.center_crack, fracture.double_cantilever,
    paper.straight_crack, paper.l_panel, paper.double_notch,
    coupling.interface_patch_test, coupling.coupled_cracks,
    resolution.any_mesh, resolution.graded_mesh, resolution.stated_error, resolution.crack_extension,
    resolution.mixed_mode, resolution.any_mesh_3d, printed_beams.printed_beams,
    materials.poissons_ratio, materials.bar, materials.winkler, materials.gregoire, materials.snap_back,
    materials.interface, materials.twisted_crack)}
