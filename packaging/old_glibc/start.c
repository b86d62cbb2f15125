/*
 * Makes the command's constructors run on glibc before 2.34. Those releases expect the program to
 * pass __libc_start_main a function that runs them, and newer start files pass none. The linker's
 * --wrap option sends their call here.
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
