"""Opens an output directory of perideal in ParaView, warped by the displacement and coloured by damage.

    pvbatch show_crack.py DIR --still crack.png [--step N]...
    pvbatch show_crack.py DIR --animation crack.ogv
    PERIDEAL_RESULT=DIR paraview --script=show_crack.py

Without a display, put xvfb-run before pvbatch.
"""
import argparse
import os
import sys
from pathlib import Path
from typing import Any

from paraview import simple


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--still", type=Path, help="a picture; with several steps, their numbers are added to its name")
    parser.add_argument("--step", type=int, action="append", help="default: the last")
    parser.add_argument("--animation", type=Path, help="all steps, as .ogv, .avi or numbered .png files")
    parser.add_argument("--field", default="damage")
    parser.add_argument("--warp", type=float, help="default: the largest displacement shows as 3 %% of the body")
    parser.add_argument("--size", type=int, nargs=2, default=[1200, 900], metavar=("WIDTH", "HEIGHT"))
    # In ParaView's window, the command line is ParaView's own.
    in_window = "PERIDEAL_RESULT" in os.environ
    options = parser.parse_args([os.environ["PERIDEAL_RESULT"]] if in_window else None)
    if not (options.directory / "solution.pvd").is_file():
        parser.error(f"{options.directory} has no solution.pvd. Give the output directory of a run with Output/Every > 0.")
    if not (in_window or options.still or options.animation):
        options.still = options.directory / "crack.png"
    return options


def show(reader: Any, last: float, options: argparse.Namespace) -> Any:
    """Builds the pipeline, and returns the view."""
    reader.UpdatePipeline(last)
    if options.field not in reader.PointData.keys():
        sys.exit(f"There is no field {options.field}. Choose one of: {', '.join(reader.PointData.keys())}.")
    bounds = reader.GetDataInformation().GetBounds()
    sizes = [bounds[2 * d + 1] - bounds[2 * d] for d in range(3)]
    largest = reader.PointData["displacement"].GetRange(-1)[1]
    warped = simple.WarpByVector(Input=reader, Vectors=["POINTS", "displacement"], registrationName="warped")
    warped.ScaleFactor = options.warp if options.warp is not None else 0.03 * max(sizes) / largest if largest else 1

    view = simple.GetActiveViewOrCreate("RenderView")
    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    view.OrientationAxesVisibility = int(sizes[2] > 0)
    simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
    simple.GetAnimationScene().AnimationTime = view.ViewTime = last
    display = simple.Show(warped, view)
    simple.ColorBy(display, ("POINTS", options.field))
    colors = simple.GetColorTransferFunction(options.field)
    if options.field == "damage":
        colors.ColorSpace = "RGB"
        colors.RGBPoints = [0, 0.84, 0.87, 0.90, 0.25, 0.96, 0.62, 0.26, 0.5, 0.55, 0.06, 0.11]
    else:
        display.RescaleTransferFunctionToDataRange(False)
    colors.AutomaticRescaleRangeMode = "Never"
    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(colors, view)
    bar.TitleColor = bar.LabelColor = [0, 0, 0]
    bar.WindowLocation, bar.Position = "Any Location", [0.86, 0.1]
    bar.TitleFontSize = bar.LabelFontSize = 8
    bar.ScalarBarThickness = 8

    if sizes[2] > 0:
        # The crack is inside: show it solid, in a body of glass.
        if options.field == "damage":
            display.Opacity = 0.15
            crack = simple.Clip(Input=warped, ClipType="Scalar", Scalars=["POINTS", "damage"], Value=0.25, Invert=0,
                                registrationName="crack")
            simple.ColorBy(simple.Show(crack, view), ("POINTS", "damage"))
            colors.RescaleTransferFunction(0, 0.5)
        view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [-1, 1, 2], [0, 0, 0], [0, 1, 0]
    else:
        display.Ambient, display.Diffuse = 1, 0
        view.InteractionMode = "2D"
        view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0, 0, 1], [0, 0, 0], [0, 1, 0]
    view.ResetCamera()
    simple.Render(view)
    return view


def main() -> None:
    options = parse_arguments()
    reader = simple.PVDReader(FileName=str(options.directory / "solution.pvd"), registrationName="solution")
    times = reader.TimestepValues
    steps = [round(time) for time in (times if hasattr(times, "__len__") else [times])] or [0]
    if missing := set(options.step or []) - set(steps):
        sys.exit(f"Step {min(missing)} was not written. There are: {', '.join(map(str, steps))}.")
    view = show(reader, steps[-1], options)

    for step in (options.step or steps[-1:]) if options.still else []:
        simple.GetAnimationScene().AnimationTime = view.ViewTime = step
        several = len(options.step or []) > 1
        path = options.still.with_stem(f"{options.still.stem}-{step}") if several else options.still
        simple.SaveScreenshot(str(path), view, ImageResolution=options.size)
        print("Wrote", path)
    if options.animation:
        simple.SaveAnimation(str(options.animation), view, ImageResolution=options.size, FrameRate=10)
        print("Wrote", options.animation)


main()
