// The MacNeal-Harder beam, six rectangles.  Mesh it with: gmsh -2 macneal-harder.geo
Point(1) = {0, 0, 0};
Point(2) = {6, 0, 0};
Point(3) = {6, 0.2, 0};
Point(4) = {0, 0.2, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};

Transfinite Curve{1, 3} = 7;
Transfinite Curve{2, 4} = 2;
Transfinite Surface{1};
Recombine Surface{1};

Physical Curve("tip") = {2};
Physical Curve("root") = {4};
Physical Surface("beam") = {1};
