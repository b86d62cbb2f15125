/* Writes the `jvm` record, which tells the command where the application's files are. */
#pragma once

#include <jni.h>

/* Does nothing unless the record is due and the VM is ready. Call with no lock held. */
void jvm_record_write(JNIEnv *env);
