// A disk 100 mm across, with a flat 12 mm wide for each platen.
radius = 50; flat = 12; size = 1;
height = Sqrt(radius^2 - (flat / 2)^2);
Point(1) = {flat / 2, height, 0, size};
Point(2) = {-flat / 2, height, 0, size};
Point(3) = {-flat / 2, -height, 0, size};
Point(4) = {flat / 2, -height, 0, size};
Point(5) = {0, 0, 0, size};
Line(1) = {1, 2};
Circle(2) = {2, 5, 3};
Line(3) = {3, 4};
Circle(4) = {4, 5, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Curve("top") = {1};
Physical Curve("foot") = {3};
Physical Surface("disk") = {1};
