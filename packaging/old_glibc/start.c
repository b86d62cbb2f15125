/*
 * Before 2.34 a program gave glibc a function that ran its constructors. Newer start files give
 * none, and an older glibc would then run none. The link wraps their call with this one.
 */
typedef void constructor(int count, char **arguments, char **environment);
typedef int starter(void *main, int count, char **arguments, constructor *construct, void *finish,
                    void *finish_linker, void *stack_end);

extern constructor *const __init_array_start[], *const __init_array_end[];
starter __real___libc_start_main, __wrap___libc_start_main;

static void run_constructors(int count, char **arguments, char **environment)
{
    for (constructor *const *next = __init_array_start; next != __init_array_end; next++)
        (*next)(count, arguments, environment);
}

int __wrap___libc_start_main(void *main, int count, char **arguments, constructor *construct,
                             void *finish, void *finish_linker, void *stack_end)
{
    return __real___libc_start_main(main, count, arguments,
                                    construct ? construct : run_constructors, finish, finish_linker,
                                    stack_end);
}
