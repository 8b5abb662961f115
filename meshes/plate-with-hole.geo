// A quarter of a 300 x 100 mm strip with a central hole, in curved triangles.
// Mesh it with: gmsh -2 plate-with-hole.geo
radius = 10;
half_length = 150;
half_width = 50;
fine = 2;  // cell size at the hole
coarse = 16;  // and far from it

Point(1) = {0, 0, 0};
Point(2) = {radius, 0, 0, fine};
Point(3) = {half_length, 0, 0, coarse};
Point(4) = {half_length, half_width, 0, coarse};
Point(5) = {0, half_width, 0, coarse};
Point(6) = {0, radius, 0, fine};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

// Second order puts a node in the middle of each edge, so that the hole is round and not faceted.
Mesh.ElementOrder = 2;

Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Curve("hole") = {5};
Physical Surface("plate") = {1};
