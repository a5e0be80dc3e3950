/* Runs the `main` of a library whose dependencies stay out of the global scope, as a plug-in's do. */
#include <dlfcn.h>

int main(int argc, char **argv)
{
    int (*run)(int, char **) = dlsym(dlopen(argv[1], RTLD_NOW | RTLD_LOCAL), "main");
    return run(argc - 1, argv + 1);
}
