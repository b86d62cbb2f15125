/* Lists a class's members on ART. Call with no lock held and no exception pending. */
#pragma once

#include "shim/vm/common/request.h"

/* Implements request.list_members with reflection. That loads the classes in a member's signature,
 * so it gives up if a class loader that the app wrote would have to run. */
bool art_list_members(JNIEnv *env, jclass type, struct member_search *search);
