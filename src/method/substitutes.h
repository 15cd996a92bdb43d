/* Two methods with one definite subsystem, for a matrix whose W + T is indefinite. They are no PC types: the route takes them. */
#ifndef TSCSP_SUBSTITUTES_H
#define TSCSP_SUBSTITUTES_H

#include "method/scheme.h"

extern const Method MethodPhase, MethodStandIn;

#endif
