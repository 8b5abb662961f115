// Cook's membrane, 16 x 16 quadrilaterals.  Mesh it with: gmsh -2 cook.geo
n = 16;

Point(1) = {0, 0, 0};
Point(2) = {48, 44, 0};
Point(3) = {48, 60, 0};
Point(4) = {0, 44, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};

Transfinite Curve{1:4} = n + 1;
Transfinite Surface{1};
Recombine Surface{1};

// These names are what `on` and `region` refer to in a case.
Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Surface("membrane") = {1};
