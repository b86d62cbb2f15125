#pragma once

#include "lib/resolver/host_glibc.h"
