/* Explains why a library that should have come out of a JAR did not. */
#pragma once

#include "cli/analysis/history.h"
#include "lib/formats/library_names.h"

/* Compares a name with that of an entry. An unpacked copy may have any prefix before "lib". */
enum likeness bundled_likeness(const char *name, const char *entry);

/* Returns the library whose name is most like `name`, preferring one that fits; or NULL. */
struct bundled_library *bundled_by_name(struct class_path *class_path, const char *name);

/* Returns a library that fits this machine and exports `symbol`, or NULL. */
struct bundled_library *bundled_by_symbol(struct class_path *class_path, const char *symbol,
                                          const char *class_name);

/* Returns the library that is packed with a class, preferring one that fits; or NULL. */
struct bundled_library *bundled_by_class(struct class_path *class_path, const char *class_name);

/* Returns the library that the file of a `load` record was unpacked from, or NULL. */
struct bundled_library *bundled_origin(struct class_path *class_path, const struct record *load);

/*
 * The functions below finish a message that ends in ", but ", and return whether they could.
 * `failure` is the record of the failure, or else the `jvm` record.
 */

/* Says that the library was not unpacked because of the temporary directory, or of its own path. */
bool bundled_add_obstacle(struct text *message, const struct process_history *history,
                          const struct record *failure, struct bundled_library *library);

/* Says that the library is for another platform, in a JAR off the class path, or only packed. */
void bundled_add_state(struct text *message, const struct process_history *history,
                       const struct record *failure, struct bundled_library *library);

/* Says that the class would unpack a library, and that no JAR has one. */
bool bundled_add_absence(struct text *message, const struct process_history *history,
                         const struct record *failure);
