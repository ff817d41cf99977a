// A box of 1 x 2 x 3 in two hexahedra.
Point(1) = {0, 0, 0};
edge[] = Extrude {1, 0, 0} { Point{1}; Layers{1}; };
base[] = Extrude {0, 2, 0} { Curve{edge[1]}; Layers{1}; Recombine; };
box[] = Extrude {0, 0, 3} { Surface{base[1]}; Layers{2}; Recombine; };
Physical Surface("top", 7) = {box[0]};
Physical Volume("body", 1) = {box[1]};
Physical Volume("steel", 2) = {box[1]};
