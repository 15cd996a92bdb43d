// The bars of plate.geo as a loop of solid copper, fed by a voltage source through a resistor, for one metre of length.
// Their voltages and currents are unknowns too, which gives the matrix dense rows, unsymmetric rows and zeros on its diagonal.
// Nothing here names a solver. current.txt gets the real and the imaginary part of the source's current, in amperes.
DefineConstant[frequency = 1000, voltage = 1, resistance = 1e-3];

Group {
  Plate = Region[1];
  Go = Region[2];
  Back = Region[3];
  Air = Region[4];
  Far = Region[5];
  Bars = Region[{Go, Back}];
  Metal = Region[{Plate, Bars}];
  Everywhere = Region[{Metal, Air}];

  // These are in no mesh
  Source = Region[1001];
  Resistor = Region[1002];
  Lumped = Region[{Source, Resistor}];
}

Function {
  nu[] = 1 / (4e-7 * Pi);
  sigma[Plate] = 3.5e7;
  sigma[Bars] = 5.8e7;
}

Constraint {
  { Name NoFlux; Case { { Region Far; Value 0; } } }
  { Name Floating; Case { { Region Plate; Value 0; } } } // the plate carries no net current
  { Name Supply; Case { { Region Source; Value voltage; } } }
  { Name Wiring; Type Network;
    Case Loop {
      { Region Source; Branch {1, 2}; }
      { Region Resistor; Branch {2, 3}; }
      { Region Go; Branch {3, 4}; }
      { Region Back; Branch {1, 4}; }
    }
  }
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
  { Name Drops; Type Form1P;
    BasisFunction {
      { Name along; NameOfCoef drop; Function BF_RegionZ; Support Metal; Entity Metal; }
    }
    GlobalQuantity {
      { Name U; Type AliasOf; NameOfCoef drop; }
      { Name I; Type AssociatedWith; NameOfCoef drop; }
    }
    Constraint {
      { NameOfCoef I; EntityType Region; NameOfConstraint Floating; }
    }
  }
  { Name Branches; Type Scalar;
    BasisFunction {
      { Name branch; NameOfCoef through; Function BF_Region; Support Lumped; Entity Lumped; }
    }
    GlobalQuantity {
      { Name Ib; Type AliasOf; NameOfCoef through; }
      { Name Ub; Type AssociatedWith; NameOfCoef through; }
    }
    Constraint {
      { NameOfCoef Ub; EntityType Region; NameOfConstraint Supply; }
    }
  }
}

Formulation {
  { Name Coupled; Type FemEquation;
    Quantity {
      { Name a; Type Local; NameOfSpace Potentials; }
      { Name u; Type Local; NameOfSpace Drops; }
      { Name U; Type Global; NameOfSpace Drops[U]; }
      { Name I; Type Global; NameOfSpace Drops[I]; }
      { Name Ub; Type Global; NameOfSpace Branches[Ub]; }
      { Name Ib; Type Global; NameOfSpace Branches[Ib]; }
    }
    Equation {
      Integral { [nu[] * Dof{d a}, {d a}]; In Everywhere; Jacobian Plane; Integration Quadratic; }
      // The current density is -sigma (i omega a + u): as a source of the field, and summed over each conductor
      Integral { DtDof[sigma[] * Dof{a}, {a}]; In Metal; Jacobian Plane; Integration Quadratic; }
      Integral { [sigma[] * Dof{u}, {a}]; In Metal; Jacobian Plane; Integration Quadratic; }
      Integral { DtDof[sigma[] * Dof{a}, {u}]; In Metal; Jacobian Plane; Integration Quadratic; }
      Integral { [sigma[] * Dof{u}, {u}]; In Metal; Jacobian Plane; Integration Quadratic; }
      GlobalTerm { [Dof{I}, {U}]; In Metal; }

      GlobalTerm { [Dof{Ub}, {Ib}]; In Resistor; }
      GlobalTerm { [resistance * Dof{Ib}, {Ib}]; In Resistor; }
      GlobalTerm { [0 * Dof{Ib}, {Ib}]; In Source; }
      GlobalEquation { Type Network; NameOfConstraint Wiring;
        { Node {I}; Loop {U}; Equation {I}; In Bars; }
        { Node {Ib}; Loop {Ub}; Equation {Ub}; In Lumped; }
      }
    }
  }
}

Resolution {
  { Name Harmonic;
    System {
      { Name A; NameOfFormulation Coupled; Type ComplexValue; Frequency frequency; }
    }
    Operation { Generate[A]; Solve[A]; PostOperation[Current]; }
  }
}

PostProcessing {
  { Name Circuit; NameOfFormulation Coupled;
    Quantity {
      { Name current; Value { Term { [{Ib}]; In Lumped; } } }
    }
  }
}

PostOperation {
  { Name Current; NameOfPostProcessing Circuit;
    Operation {
      Print[current, OnRegion Source, Format Table, File "current.txt"];
    }
  }
}
