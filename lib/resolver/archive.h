/* The functions for libraries inside archives are declared in candidate.h. */
#pragma once

#include "lib/resolver/candidate.h"
