// NAFEMS LE1, the elliptic membrane, in 48 curved quadrilaterals. Lengths in metres.
// Mesh it with: gmsh -2 nafems-le1.geo
Point(1) = {0, 0, 0};
Point(2) = {2, 0, 0};
Point(3) = {3.25, 0, 0};
Point(4) = {0, 2.75, 0};
Point(5) = {0, 1, 0};
Line(1) = {2, 3};
Ellipse(2) = {3, 1, 3, 4};
Line(3) = {5, 4};
Ellipse(4) = {2, 1, 2, 5};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};

// Cells shrink towards (2, 0), where the stress peaks.
Transfinite Curve{4} = 9 Using Progression 1.3;
Transfinite Curve{2} = 9 Using Progression 1.1;
Transfinite Curve{1, 3} = 7 Using Progression 1.3;
Transfinite Surface{1};
Recombine Surface{1};
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;

Physical Curve("bottom") = {1};
Physical Curve("outer") = {2};
Physical Curve("left") = {3};
Physical Curve("inner") = {4};
Physical Surface("membrane") = {1};
