#include "cli/live/user.h"

#include <grp.h>
#include <pwd.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"

static uid_t adopted;

void user_adopt(uid_t user, gid_t group, const char *groups)
{
    if (geteuid() != 0 || (user == 0 && group == getegid()))
        return;
    AUTO_FREE char *line = memory_need(strndup(groups, strcspn(groups, "\n")));
    AUTO_FREE gid_t *list = memory_new((strlen(line) + 1) * sizeof *list);
    size_t count = 0;
    EACH_PIECE (number, line, " \t")
        list[count++] = (gid_t)strtoul(number.at, NULL, 10);
    if (setgroups(count, list) != 0 || setresgid(group, group, group) != 0)
        console_fail("cannot take the process's groups: %s; run this command as its user",
                     strerror(errno));
    adopted = user;
    user_be_root(false);
}

/* The saved id stays 0, which also keeps the user from tracing this process. */
void user_be_root(bool root)
{
    uid_t user = root ? 0 : adopted;
    if (adopted && setresuid(user, user, 0) != 0)
        console_fail("cannot become the process's user: %s; run this command as that user",
                     strerror(errno));
}

char *user_name(uid_t user)
{
    const struct passwd *entry = getpwuid(user);
    return memory_need(entry ? strdup(entry->pw_name) : text_format("#%lu", (unsigned long)user));
}
