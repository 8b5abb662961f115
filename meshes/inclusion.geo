// A quarter of a disc of radius 4 around an inclusion of radius 1, in triangles.
// The edges are straight here; the case bends them onto the circles.  Mesh it with: gmsh -2 inclusion.geo
fine = 0.2;
coarse = 0.8;

Point(1) = {0, 0, 0, 2 * fine};
Point(2) = {1, 0, 0, fine};
Point(3) = {4, 0, 0, coarse};
Point(4) = {0, 4, 0, coarse};
Point(5) = {0, 1, 0, fine};
Line(1) = {1, 2};
Line(2) = {2, 3};
Circle(3) = {3, 1, 4};
Line(4) = {4, 5};
Line(5) = {5, 1};
Circle(6) = {2, 1, 5};
Curve Loop(1) = {1, 6, 5};
Plane Surface(1) = {1};
Curve Loop(2) = {2:4, -6};
Plane Surface(2) = {2};

Physical Curve("bottom") = {1, 2};
Physical Curve("outer") = {3};
Physical Curve("left") = {4, 5};
Physical Curve("interface") = {6};
Physical Surface("inclusion") = {1};
Physical Surface("matrix") = {2};
