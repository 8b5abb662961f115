// Stein's plate, a quarter of a square with a hole, in two blocks of quadrilaterals.
// The edges are straight here; the case bends them onto the circle.  Mesh it with: gmsh -2 stein-plate.geo
Point(1) = {100, 0, 0};
Point(2) = {90, 0, 0};
Point(3) = {0, 0, 0};
Point(4) = {0, 100, 0};
Point(5) = {100, 100, 0};
Point(6) = {100, 10, 0};
Point(7) = {100 - 10 / Sqrt(2), 10 / Sqrt(2), 0};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {6, 5};
Line(5) = {7, 4};
Circle(6) = {2, 1, 7};
Circle(7) = {7, 1, 6};
Curve Loop(1) = {6, 5, -2, -1};
Plane Surface(1) = {1};
Curve Loop(2) = {7, 4, -3, -5};
Plane Surface(2) = {2};

Transfinite Curve{2, 3, 6, 7} = 7;
Transfinite Curve{1, 4, 5} = 15 Using Progression 1.22;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Curve("bottom") = {1};
Physical Curve("left") = {2};
Physical Curve("top") = {3};
Physical Curve("right") = {4};
Physical Curve("hole") = {6, 7};
Physical Surface("plate") = {1, 2};
