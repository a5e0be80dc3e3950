/* Preloaded, this counts each thread's allocations. */
#include <errno.h>
#include <stddef.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

/* The other models of thread-local storage may allocate. */
static _Thread_local __attribute__((tls_model("initial-exec"))) size_t allocations;

size_t this_threads_allocations(void)
{
    return allocations;
}

void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    allocations++;
    return __libc_calloc(count, size);
}

void *realloc(void *old, size_t size)
{
    allocations++;
    return __libc_realloc(old, size);
}

int posix_memalign(void **made, size_t alignment, size_t size)
{
    allocations++;
    *made = __libc_memalign(alignment, size);
    return *made ? 0 : ENOMEM;
}
