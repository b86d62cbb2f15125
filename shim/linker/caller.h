/* The function that finds dlopen's caller is declared in wrappers.h. */
#pragma once

#include "shim/linker/direct.h"
