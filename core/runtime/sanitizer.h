// What AddressSanitizer and ThreadSanitizer cannot see for themselves. Other builds get no code.
#ifndef HORNPIPE_RUNTIME_SANITIZER_H
#define HORNPIPE_RUNTIME_SANITIZER_H

#include <sanitizer/asan_interface.h>

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define ADDRESS_SANITIZER 1
#else
#define ADDRESS_SANITIZER 0
#endif

#define MAY_TOUCH_POISON __attribute__((no_sanitize("address")))

#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#include <sanitizer/tsan_interface.h>
#define THREAD_SANITIZER 1
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
#define SANITIZER_RELEASE(address) __tsan_release(address)
#define SANITIZER_ACQUIRE(address) __tsan_acquire(address)
#define SANITIZER_IGNORE_READS() AnnotateIgnoreReadsBegin(__FILE__, __LINE__)
#define SANITIZER_WATCH_READS() AnnotateIgnoreReadsEnd(__FILE__, __LINE__)
#else
#define THREAD_SANITIZER 0
#define SANITIZER_RELEASE(address) ((void)(address))
#define SANITIZER_ACQUIRE(address) ((void)(address))
#define SANITIZER_IGNORE_READS() ((void)0)
#define SANITIZER_WATCH_READS() ((void)0)
#endif

#endif
