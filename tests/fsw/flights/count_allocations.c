/* Preloaded, this counts every request for memory into the file named by ALLOCATION_COUNT. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

static long before_start, *count = &before_start;

void *malloc(size_t size) { return ++*count, __libc_malloc(size); }
void *calloc(size_t items, size_t size) { return ++*count, __libc_calloc(items, size); }
void *realloc(void *old, size_t size) { return ++*count, __libc_realloc(old, size); }
void *aligned_alloc(size_t alignment, size_t size) { return ++*count, __libc_memalign(alignment, size); }
int posix_memalign(void **to, size_t alignment, size_t size) { return !(*to = aligned_alloc(alignment, size)); }

/* Python takes its own heap's arenas this way. */
void *mmap64(void *at, size_t size, int protection, int flags, int file, off64_t offset)
{
    ++*count;
    return (void *)syscall(SYS_mmap, at, size, protection, flags, file, offset);
}
void *mmap(void *at, size_t size, int protection, int flags, int file, off_t offset)
{
    return mmap64(at, size, protection, flags, file, offset);
}

__attribute__((constructor)) static void start(void)
{
    count = mmap(0, sizeof *count, PROT_READ | PROT_WRITE, MAP_SHARED, open(getenv("ALLOCATION_COUNT"), O_RDWR), 0);
}
