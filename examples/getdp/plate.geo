// The cross-section of two bus bars above an aluminium plate, in a box of air. Lengths are in metres.
DefineConstant[size = 0.001]; // of the elements in the metal

// Makes the outline of a rectangle, numbered loop, from x0, y0, x1, y1 and the element size h
Macro Outline
  p = newp;
  Point(p) = {x0, y0, 0, h}; Point(p + 1) = {x1, y0, 0, h}; Point(p + 2) = {x1, y1, 0, h}; Point(p + 3) = {x0, y1, 0, h};
  c = newc;
  For k In {0:3}
    Line(c + k) = {p + k, p + (k + 1) % 4};
  EndFor
  Curve Loop(loop) = {c:c + 3};
Return

loop = 101; h = size;      x0 = -0.06; x1 =  0.06; y0 = -0.01; y1 = 0;    Call Outline;
loop = 201; h = size;      x0 = -0.03; x1 = -0.02; y0 =  0.01; y1 = 0.02; Call Outline;
loop = 301; h = size;      x0 =  0.02; x1 =  0.03; y0 =  0.01; y1 = 0.02; Call Outline;
loop = 401; h = 20 * size; x0 = -0.3;  x1 =  0.3;  y0 = -0.3;  y1 = 0.3;  Call Outline;

Plane Surface(1) = {101};
Plane Surface(2) = {201};
Plane Surface(3) = {301};
Plane Surface(4) = {401, 101, 201, 301};

Physical Surface("plate", 1) = {1};
Physical Surface("go", 2) = {2};
Physical Surface("return", 3) = {3};
Physical Surface("air", 4) = {4};
Physical Curve("far", 5) = {c:c + 3};

Mesh.MshFileVersion = 2.2; // Debian's GetDP reads no later format
