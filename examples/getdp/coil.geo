// A round coil above an aluminium plate with a hole, in a box of air. Lengths are in metres.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.01]; // of the elements in the plate and the coil

Box(11) = {-0.1, -0.1, -0.02, 0.2, 0.2, 0.02};
Box(12) = {-0.07, -0.07, -0.02, 0.06, 0.06, 0.02};
BooleanDifference(1) = {Volume{11}; Delete;}{Volume{12}; Delete;};

// coil.pro has these radii and this axis too
Cylinder(3) = {0.03, 0.03, 0.02, 0, 0, 0.04, 0.03};
Cylinder(13) = {0.03, 0.03, 0.02, 0, 0, 0.04, 0.05};
BooleanDifference(2) = {Volume{13}; Delete;}{Volume{3};};

Box(14) = {-0.4, -0.4, -0.4, 0.8, 0.8, 0.8};
BooleanDifference(4) = {Volume{14}; Delete;}{Volume{1:3};};
Coherence;

far() = Abs(CombinedBoundary{Volume{1:4};});
MeshSize{PointsOf{Volume{1:3};}} = size;
MeshSize{PointsOf{Surface{far()};}} = 12 * size;

Physical Volume("plate", 1) = {1};
Physical Volume("winding", 2) = {2};
Physical Volume("bore", 3) = {3};
Physical Volume("air", 4) = {4};
Physical Surface("far", 5) = {far()};
Physical Surface("surface of the plate", 6) = {Abs(Boundary{Volume{1};})};

Mesh.MshFileVersion = 2.2; // Debian's GetDP reads no later format
