/* The methods. Each has a file in the folder family. */
#ifndef TSCSP_FAMILY_H
#define TSCSP_FAMILY_H

#include "method/scheme.h"

extern const Method MethodTSCSP, MethodSCSP, MethodMHSS, MethodPMHSS, MethodHSS, MethodGSOR, MethodPGSOR, MethodPRESB;

#endif
