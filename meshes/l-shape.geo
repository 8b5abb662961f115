// Three unit squares in an L, turned so that the x axis bisects the material. 12 cells.
// Mesh it with: gmsh -2 l-shape.geo
s = Sqrt(0.5);

Point(1) = {0, 0, 0};
Point(2) = {-s, -s, 0};
Point(3) = {0, -2 * s, 0};
Point(4) = {s, -s, 0};
Point(5) = {2 * s, 0, 0};
Point(6) = {s, s, 0};
Point(7) = {0, 2 * s, 0};
Point(8) = {-s, s, 0};
For i In {1:7}
  Line(i) = {i, i + 1};
EndFor
Line(8) = {8, 1};
Line(9) = {1, 4};
Line(10) = {1, 6};
Curve Loop(1) = {1, 2, 3, -9};
Plane Surface(1) = {1};
Curve Loop(2) = {9, 4, 5, -10};
Plane Surface(2) = {2};
Curve Loop(3) = {10, 6, 7, 8};
Plane Surface(3) = {3};

Transfinite Curve{1:10} = 3;
Transfinite Surface{1:3};
Recombine Surface{1:3};

Physical Curve("notch") = {1, 8};
Physical Curve("outer") = {2:7};
Physical Surface("body") = {1:3};
