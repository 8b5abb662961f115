// A quarter of a disc so much larger than its hole that it stands for an infinite plate.
// Mesh it with: gmsh -2 orthotropic-hole.geo
inner = 1;
outer = 1000;

Point(1) = {0, 0, 0};
Point(2) = {inner, 0, 0};
Point(3) = {outer, 0, 0};
Point(4) = {0, outer, 0};
Point(5) = {0, inner, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {5, 4};
Circle(4) = {2, 1, 5};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};

// Cells grow in proportion to the radius.
around = 12;
across = 32;
Transfinite Curve{2, 4} = around + 1;
Transfinite Curve{1, 3} = across + 1 Using Progression (outer / inner)^(1 / across);
Transfinite Surface{1};
Recombine Surface{1};

Physical Curve("bottom") = {1};
Physical Curve("outer") = {2};
Physical Curve("left") = {3};
Physical Curve("hole") = {4};
Physical Surface("plate") = {1};
