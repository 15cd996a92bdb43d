// Eddy currents in the plate of plate.geo: -div(nu grad a) + i omega sigma a = j, for the potential a along the bars.
// Nothing here names a solver. The second number in loss.txt is the loss in the plate, in watts per metre.
DefineConstant[frequency = 1000, current = 100];

Group {
  Plate = Region[1];
  Go = Region[2];
  Back = Region[3];
  Air = Region[4];
  Far = Region[5];
  Bars = Region[{Go, Back}];
  Everywhere = Region[{Plate, Bars, Air}];
}

Function {
  nu[] = 1 / (4e-7 * Pi);
  sigma[Plate] = 3.5e7;
  j[Go] = Vector[0, 0, current / SurfaceArea[]];
  j[Back] = Vector[0, 0, -current / SurfaceArea[]];
}

Constraint {
  { Name NoFlux; Case { { Region Far; Value 0; } } }
}

Jacobian {
  { Name Plane; Case { { Region All; Jacobian Vol; } } }
}

Integration {
  { Name Quadratic; Case { { Type Gauss; Case { { GeoElement Triangle; NumberOfPoints 3; } } } } }
}

FunctionSpace {
  { Name Potentials; Type Form1P;
    BasisFunction {
      { Name hat; NameOfCoef nodal; Function BF_PerpendicularEdge; Support Everywhere; Entity NodesOf[All]; }
    }
    Constraint {
      { NameOfCoef nodal; EntityType NodesOf; NameOfConstraint NoFlux; }
    }
  }
}

Formulation {
  { Name EddyCurrents; Type FemEquation;
    Quantity {
      { Name a; Type Local; NameOfSpace Potentials; }
    }
    Equation {
      Integral { [nu[] * Dof{d a}, {d a}]; In Everywhere; Jacobian Plane; Integration Quadratic; }
      Integral { DtDof[sigma[] * Dof{a}, {a}]; In Plate; Jacobian Plane; Integration Quadratic; }
      Integral { [-j[], {a}]; In Bars; Jacobian Plane; Integration Quadratic; }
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
      { Name loss; Value { Integral { [sigma[] / 2 * SquNorm[Dt[{a}]]]; In Plate; Jacobian Plane; Integration Quadratic; } } }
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
