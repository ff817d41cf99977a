// Winkler's L-shaped panel, in mm: 500 x 500 less the lower right quarter.
size = 5;
Point(1) = {  0,   0, 0, size};
Point(2) = {250,   0, 0, size};
Point(3) = {250, 250, 0, size};
Point(4) = {500, 250, 0, size};
Point(5) = {500, 500, 0, size};
Point(6) = {  0, 500, 0, size};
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
