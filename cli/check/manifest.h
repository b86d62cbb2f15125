/* What an APK's compiled AndroidManifest.xml says of its libraries. Any bytes give an answer. */
#pragma once

#include "lib/formats/reader.h"

enum extraction {
    EXTRACTION_UNKNOWN, /* it is left to a resource, to the default, or to a split's base APK */
    EXTRACTION_ON,
    EXTRACTION_OFF,
};

/* The value of android:extractNativeLibs. */
enum extraction manifest_extraction(struct reader *manifest);
