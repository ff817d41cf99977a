// Winkler's L-shaped panel, in m: 0.5 x 0.5 less the lower right quarter.
size = 0.005;
Point(1) = {   0,    0, 0, size};
Point(2) = {0.25,    0, 0, size};
Point(3) = {0.25, 0.25, 0, size};
Point(4) = { 0.5, 0.25, 0, size};
Point(5) = { 0.5,  0.5, 0, size};
Point(6) = {   0,  0.5, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 6};
Line(6) = {6, 1};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Curve("base") = {1};
Physical Surface("panel") = {1};
