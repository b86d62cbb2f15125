/* Lists a class's members on HotSpot. Call with no lock held and no exception pending. */
#pragma once

#include "shim/vm/common/request.h"

/* Implements request.list_members with JVMTI. That loads no class, but from JDK 21 its first use
 * slows virtual threads for good. */
bool hotspot_list_members(JNIEnv *env, jclass type, struct member_search *search);
