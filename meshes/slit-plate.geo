// A 1 x 4 strip with a slit from its left edge to its middle, in squares.
// Mesh it with: gmsh -2 slit-plate.geo

// The two faces of the slit lie on each other and must keep their own nodes.
Geometry.AutoCoherence = 0;

Point(1) = {0.5, 0, 0};  // the tip
Point(2) = {1, 0, 0};
Point(3) = {1, 2, 0};
Point(4) = {0, 2, 0};
Point(5) = {0, 0, 0};  // the mouth, upper face
Point(6) = {0, 0, 0};  // the mouth, lower face
Point(7) = {0, -2, 0};
Point(8) = {1, -2, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 1};
Line(6) = {1, 6};
Line(7) = {6, 7};
Line(8) = {7, 8};
Line(9) = {8, 2};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Curve Loop(2) = {6:9, -1};
Plane Surface(2) = {2};

Transfinite Curve{1, 5, 6} = 3;
Transfinite Curve{3, 8} = 5;
Transfinite Curve{2, 4, 7, 9} = 9;
Transfinite Surface{1} = {5, 2, 3, 4};
Transfinite Surface{2} = {7, 8, 2, 6};
Recombine Surface{1, 2};

Physical Curve("top") = {3};
Physical Curve("bottom") = {8};
Physical Curve("slit") = {5, 6};
Physical Surface("upper") = {1};
Physical Surface("lower") = {2};
