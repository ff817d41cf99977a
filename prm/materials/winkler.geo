// Winkler's L-shaped panel, in m, with fine triangles where it cracks.
Point(1) = {   0,    0, 0};
Point(2) = {0.25,    0, 0};
Point(3) = {0.25, 0.25, 0};
Point(4) = {0.47, 0.25, 0}; // the load
Point(5) = { 0.5, 0.25, 0};
Point(6) = { 0.5,  0.5, 0};
Point(7) = {   0,  0.5, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Curve("base") = {1};
Physical Surface("panel") = {1};

Field[1] = Box;
Field[1].VIn = 0.0025;
Field[1].VOut = 0.01;
Field[1].XMin = 0;
Field[1].XMax = 0.275;
Field[1].YMin = 0.23;
Field[1].YMax = 0.32;
Field[1].Thickness = 0.06;
Background Field = 1;
Mesh.CharacteristicLengthExtendFromBoundary = 0;
Mesh.Algorithm = 5; // Delaunay: the default makes rows, which a crack would follow
