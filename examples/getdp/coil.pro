// Eddy currents in the plate of coil.geo: curl(nu curl a) + i omega sigma a = j, with edge elements for the potential a.
// There is no gauge, so the matrix is singular, unless air (a conductivity, in S/m) is above 0 or gauge = 1 asks for a tree.
// Nothing here names a solver. The second number in loss.txt is the loss in the plate, in watts.
DefineConstant[frequency = 50, ampereTurns = 1000, air = 0, gauge = 0];

Group {
  Plate = Region[1];
  Winding = Region[2];
  Bore = Region[3];
  Air = Region[4];
  Far = Region[5];
  PlateSurface = Region[6];
  Coil = Region[{Winding, Bore}];
  Outside = Region[{Coil, Air}];
  Everywhere = Region[{Plate, Outside}];
  Conducting = Region[Plate];
  If (air > 0)
    Conducting += Region[Outside];
  EndIf
}

Function {
  nu[] = 1 / (4e-7 * Pi);
  sigma[Plate] = 3.5e7;
  sigma[Outside] = air;

  // Without a gauge there is a solution only if the discrete current has no divergence. So it is given as the curl of a field,
  // which is constant in the bore and falls to zero across the winding.
  inner = 0.03;
  outer = 0.05;
  height = 0.04;
  source[Bore] = Vector[0, 0, ampereTurns / height];
  source[Winding] = Vector[0, 0, ampereTurns / height * (outer - Hypot[X[] - 0.03, Y[] - 0.03]) / (outer - inner)];
}

Constraint {
  { Name NoFlux; Case { { Region Far; Value 0; } } }
  { Name Tree; Case { { Region Outside; SubRegion Region[{Far, PlateSurface}]; Value 0; } } }
}

Jacobian {
  { Name Space; Case { { Region All; Jacobian Vol; } } }
}

Integration {
  { Name Quadratic; Case { { Type Gauss; Case { { GeoElement Tetrahedron; NumberOfPoints 4; } } } } }
}

FunctionSpace {
  { Name Potentials; Type Form1;
    BasisFunction {
      { Name whitney; NameOfCoef along; Function BF_Edge; Support Everywhere; Entity EdgesOf[All, Not PlateSurface]; }
      // These edges have coefficients of another name, so that the tree, which starts on them, does not fix them
      { Name onPlate; NameOfCoef alongPlate; Function BF_Edge; Support Everywhere; Entity EdgesOf[PlateSurface]; }
    }
    Constraint {
      { NameOfCoef along; EntityType EdgesOf; NameOfConstraint NoFlux; }
      If (gauge)
        { NameOfCoef along; EntityType EdgesOfTreeIn; EntitySubType StartingOn; NameOfConstraint Tree; }
      EndIf
    }
  }
}

Formulation {
  { Name EddyCurrents; Type FemEquation;
    Quantity {
      { Name a; Type Local; NameOfSpace Potentials; }
    }
    Equation {
      Integral { [nu[] * Dof{d a}, {d a}]; In Everywhere; Jacobian Space; Integration Quadratic; }
      Integral { DtDof[sigma[] * Dof{a}, {a}]; In Conducting; Jacobian Space; Integration Quadratic; }
      Integral { [-source[], {d a}]; In Coil; Jacobian Space; Integration Quadratic; }
    }
  }
}

Resolution {
  { Name Harmonic;
    System {
      { Name A; NameOfFormulation EddyCurrents; Type ComplexValue; Frequency frequency; }
    }
    Operation { Generate[A]; Solve[A]; PostOperation[Loss]; }
  }
}

PostProcessing {
  { Name Fields; NameOfFormulation EddyCurrents;
    Quantity {
      { Name loss; Value { Integral { [sigma[] / 2 * SquNorm[Dt[{a}]]]; In Plate; Jacobian Space; Integration Quadratic; } } }
    }
  }
}

PostOperation {
  { Name Loss; NameOfPostProcessing Fields;
    Operation {
      Print[loss[Plate], OnGlobal, Format Table, File "loss.txt"];
    }
  }
}
