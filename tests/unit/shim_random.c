/*
 * shim_random SHIM LINKER FIRST_SEED COUNT: for each seed, fills the working directory with a
 * random graph of libraries, and picks a program, a way to start it, and steps that load libraries
 * and change the disk. It runs them without the shim ("bare"), and then under the shim with no
 * policy, with a policy that allows everything, and with one file denied. The first two must print
 * what the bare run does, and in the third the denied file's constructor must not run.
 *
 * tests/shim/linker/random_graphs.bats builds the programs, in the directory above.
 */
#include <spawn.h>

#include "tests/fixtures/resolver/random_graph.h"

enum {
    MAX_WORDS = 128,
    MAX_MOVES = 16,
};

struct move {
    char *from, *to;
};

struct plan {
    char *words[MAX_WORDS];
    size_t count;
    char *library_path;            /* "LD_LIBRARY_PATH=...", or NULL */
    struct move hidden[MAX_MOVES]; /* renames done before each run */
    size_t hidden_count;
    struct move moves[MAX_MOVES]; /* renames that the program does */
    size_t move_count;
};

struct tally {
    unsigned long loads, failures, denials, needless_denials;
};

static char *shim, *linker, *above;

static void add_word(struct plan *plan, const char *word)
{
    plan->words[plan->count++] = strdup(word);
}

static void add_step(struct plan *plan, const char *step, const char *word)
{
    add_word(plan, step);
    add_word(plan, word);
}

static char *pick_list(const char *start)
{
    struct text list = {0};
    text_add(&list, start);
    for (unsigned i = 0, count = 1 + below(4); i < count; i++) {
        text_add(&list, i > 0 ? ":" : "");
        if (one_in(3)) {
            add_directory(&list);
        } else {
            text_addf(&list, "%s/", one_in(4) ? "." : root);
            text_add(&list, ANY(directories));
        }
    }
    return text_take(&list);
}

static void plan_start(struct plan *plan)
{
    static const char *const programs[] = {"plain", "rpath", "runpath", "elsewhere/link"};
    bool glibc = search_rules.libc == SEARCH_GLIBC;
    if (one_in(2)) {
        add_word(plan, linker);
        if (one_in(2)) {
            AUTO_FREE char *list = pick_list("");
            add_step(plan, "--library-path", list);
        }
        if (glibc && one_in(10))
            add_word(plan, "--inhibit-cache");
        if (glibc && one_in(10))
            add_step(plan, "--inhibit-rpath", one_in(2) ? "" : "./a/lib1.so:a/lib2.so");
    }
    const char *place = one_in(2) ? above : "..";
    AUTO_FREE char *program = text_format("%s/%s", place, ANY(programs));
    add_word(plan, program);
    plan->library_path = one_in(3) ? NULL : pick_list("LD_LIBRARY_PATH=");
}

static bool is_moved(const struct plan *plan, const char *path)
{
    for (size_t i = 0; i < plan->hidden_count; i++)
        if (path_is_under(path, plan->hidden[i].from) || path_is_under(plan->hidden[i].from, path))
            return true;
    for (size_t i = 0; i < plan->move_count; i++)
        if (path_is_under(path, plan->moves[i].from) || path_is_under(plan->moves[i].from, path))
            return true;
    return false;
}

/* Plans a step in which a file, or a directory above it, appears or disappears. */
static void plan_change(struct plan *plan)
{
    const char *file = files[below(file_count)];
    char *path = path_join(root, file[0] == '.' ? file + 2 : file);
    for (unsigned up = below(4); up > 0 && strrchr(path, '/') > path + strlen(root); up--)
        *strrchr(path, '/') = '\0';
    if (is_moved(plan, path)) {
        free(path);
        return;
    }
    struct move move = {path, text_format("%s.away", path)};
    if (!one_in(4)) {
        plan->hidden[plan->hidden_count++] = move;
        move = (struct move){strdup(move.to), strdup(move.from)};
    }
    plan->moves[plan->move_count++] = move;
    add_step(plan, "rename", move.from);
    add_word(plan, move.to);
}

static void plan_step(struct plan *plan)
{
    static const char *const callers[] = {"plain", "rpath", "runpath", "outer"};
    AUTO_TEXT struct text word = {0};
    unsigned kind = below(16);
    if (kind < 6) {
        add_name(&word);
        add_step(plan, kind > 0 ? "open" : "probe", word.data);
    } else if (kind < 10) {
        plan_change(plan);
    } else if (kind < 12) {
        text_addf(&word, "%s/", one_in(2) ? above : "..");
        text_addf(&word, "lib%s.so", ANY(callers));
        add_step(plan, "caller", one_in(4) ? "linked" : word.data);
    } else if (kind < 14) {
        text_addf(&word, "%s/%s", root, one_in(5) ? ".." : ANY(directories));
        add_step(plan, "chdir", word.data);
    } else if (kind < 15) {
        add_step(plan, "close", one_in(2) ? "0" : "1");
    } else {
        add_step(plan, "isolate", "libm.so.6");
    }
}

static void make_plan(struct plan *plan)
{
    plan_start(plan);
    for (unsigned steps = below(10); steps > 0; steps--)
        plan_step(plan);
    AUTO_TEXT struct text name = {0};
    add_name(&name);
    add_step(plan, "open", name.data);
}

static void free_plan(struct plan *plan)
{
    while (plan->count > 0)
        free(plan->words[--plan->count]);
    for (size_t i = 0; i < MAX_MOVES; i++) {
        free(plan->hidden[i].from);
        free(plan->hidden[i].to);
        free(plan->moves[i].from);
        free(plan->moves[i].to);
    }
    free(plan->library_path);
}

static char *read_all(int fd)
{
    struct text text = {0};
    char chunk[4096];
    for (ssize_t got; (got = read(fd, chunk, sizeof chunk)) > 0;)
        text_add_bytes(&text, chunk, (size_t)got);
    close(fd);
    return text_take(&text);
}

/* Runs the plan, and returns its output and exit status. `policy` is JSON text, or NULL. */
static char *run(const struct plan *plan, const char *preload, const char *policy)
{
    AUTO_CLOSE int policy_fd = open("../policy.json", O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    REQUIRE(dprintf(policy_fd, "%-4096s", policy ? policy : "") > 0);
    unlink("../trace");
    for (size_t i = 0; i < plan->hidden_count; i++)
        REQUIRE(rename(plan->hidden[i].from, plan->hidden[i].to) == 0);

    AUTO_FREE char *preloading = text_format("LD_PRELOAD=%s", preload);
    char *variables[] = {preloading, (char[]){"JNIGUARD_TRACE=../trace"},
                         policy ? (char[]){"JNIGUARD_POLICY=../policy.json"} : (char[]){"NONE="},
                         plan->library_path, NULL};
    int ends[2], status;
    pid_t child;
    posix_spawn_file_actions_t actions;
    REQUIRE(pipe2(ends, O_CLOEXEC) == 0 && posix_spawn_file_actions_init(&actions) == 0 &&
            posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO) == 0 &&
            posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO) == 0 &&
            posix_spawn(&child, plan->words[0], &actions, NULL, plan->words, variables) == 0);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    AUTO_FREE char *output = read_all(ends[0]);
    REQUIRE(waitpid(child, &status, 0) == child);

    /* Undo the renames. Some fail if the program died before it made them. */
    for (size_t i = 0; i < plan->move_count; i++)
        rename(plan->moves[i].to, plan->moves[i].from);
    for (size_t i = 0; i < plan->hidden_count; i++)
        rename(plan->hidden[i].to, plan->hidden[i].from);
    return text_format("%sstatus %d\n", output, status);
}

static unsigned count_of(const char *text, const char *part)
{
    unsigned count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

/* Picks a file to deny, usually one that was loaded without the shim. Returns -1 for a symlink. */
static int pick_victim(const char *bare, char digest[DIGEST_HEX_SIZE])
{
    unsigned ran = count_of(bare, "ran ");
    size_t victim = below(file_count);
    if (ran > 0 && !one_in(4)) {
        for (unsigned skip = 1 + below(ran); skip > 0; skip--)
            bare = strstr(bare, "ran ") + 4;
        victim = strtoul(bare, NULL, 10);
    }
    struct stat status;
    AUTO_CLOSE int fd = open(files[victim], O_RDONLY | O_NOFOLLOW);
    return fd >= 0 && fstat(fd, &status) == 0 &&
                   digest_file(fd, 0, (uint64_t)status.st_size, digest)
               ? (int)victim
               : -1;
}

static bool report_mismatch(const char *what, const struct plan *plan, const char *bare,
                            const char *got)
{
    printf("%s:\n%s", what, plan->library_path ? plan->library_path : "");
    for (size_t i = 0; i < plan->count; i++)
        printf(" '%s'", plan->words[i]);
    printf("\n-- bare\n%s-- with the shim\n%s", bare, got);
    return false;
}

static bool compare_denial(const struct plan *plan, const char *bare, struct tally *tally)
{
    char digest[DIGEST_HEX_SIZE];
    int victim = pick_victim(bare, digest);
    if (victim < 0)
        return true;
    /* A rule by digest denies the file under any link or new name. */
    AUTO_FREE char *policy =
        text_format("{\"allow\": [\"/\"], \"deny\": [{\"sha256\": \"%s\"}]}", digest);
    AUTO_FREE char *got = run(plan, shim, policy);
    AUTO_FREE char *line = text_format("ran %d.", victim);
    if (strstr(got, line))
        return report_mismatch("a denied constructor ran", plan, bare, got);
    if (strstr(got, "constructors have run"))
        return report_mismatch("a load was refused too late", plan, bare, got);
    if (!strstr(got, "jniguard: denied") && strcmp(got, bare) != 0)
        return report_mismatch("nothing was denied, yet the result differs", plan, bare, got);
    if (strstr(got, "jniguard: denied"))
        ++*(strstr(bare, line) ? &tally->denials : &tally->needless_denials);
    return true;
}

static bool compare(const struct plan *plan, struct tally *tally)
{
    /* Any preload changes the order of the linker's searches, so the baseline has an empty one. */
    AUTO_FREE char *nothing = path_join(above, "libnothing.so");
    AUTO_FREE char *bare = run(plan, nothing, NULL);
    tally->loads += count_of(bare, ": ok,");
    tally->failures += count_of(bare, ", errno") - count_of(bare, ": ok,");
    AUTO_FREE char *unpoliced = run(plan, shim, NULL);
    if (strcmp(bare, unpoliced) != 0)
        return report_mismatch("with no policy the result differs", plan, bare, unpoliced);
    /* A deny rule that matches nothing keeps the shim from taking its shortcut for "allow all". */
    AUTO_FREE char *allowed =
        run(plan, shim,
            one_in(4) ? "{\"allow\": [\"/\"]}" : "{\"allow\": [\"/\"], \"deny\": [\"/nowhere\"]}");
    if (strcmp(bare, allowed) != 0)
        return report_mismatch("with all allowed the result differs", plan, bare, allowed);
    return compare_denial(plan, bare, tally);
}

int main(int count, char **arguments)
{
    REQUIRE(count == 5 && (root = getcwd(NULL, 0)) && (above = path_directory(root)));
    shim = arguments[1];
    linker = arguments[2];
    with_constructors = true;
    struct tally tally = {0};
    unsigned long first = strtoul(arguments[3], NULL, 10), cases = strtoul(arguments[4], NULL, 10);
    for (unsigned long seed = first; seed < first + cases; seed++) {
        struct plan plan = {0};
        make_graph(seed);
        make_plan(&plan);
        if (!compare(&plan, &tally)) {
            printf("seed %lu differs; its files are in %s\n", seed, root);
            return 1;
        }
        free_plan(&plan);
        remove_files();
    }
    printf("%lu cases agree: %lu loads, %lu failures, %lu denials of a file that runs bare, %lu of "
           "one that does not\n",
           cases, tally.loads, tally.failures, tally.denials, tally.needless_denials);
    return 0;
}
