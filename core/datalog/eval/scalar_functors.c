// Users' functors, found with dlopen and called through libffi. Each worker loads the libraries at
// its first call, so a program that never reaches a functor needs no library.
#include <dlfcn.h>
#include <ffi.h>
#include <stdio.h>
#include <unistd.h>

#include "core/datalog/eval/scalar_internal.h"

struct binding {
    const struct functor_callback *callback;
    void (*function)(void); // if there is no callback
    ffi_cif signature;
    union functor_value *arguments; // NULL until the first call
    void **argument_pointers;
};

struct scalar_functors {
    VECTOR(void *) libraries;
    const char *notes;        // what became of each library, for a message; NULL until they load
    struct binding *bindings; // by functor number
    pthread_mutex_t *held;    // the process's lock, during a batch of calls
};

static void release_process(void *argument) {
    struct scalar_functors *functors = argument;
    if (functors->held != NULL) {
        pthread_mutex_unlock(functors->held);
        functors->held = NULL;
    }
}

static void release_libraries(void *argument) {
    const struct scalar_functors *functors = argument;
    for (size_t n = 0; n < functors->libraries.count; n++) {
        dlclose(functors->libraries.items[n]);
    }
    fflush(stdout); // for functors that print: a worker process ends without flushing
}

// A name with a slash is a path. Any other stands for libNAME.so in the first directory that has
// one, or else wherever the dynamic linker finds it.
static const char *library_path(struct scalar *scalar, const char *name) {
    static const char *const here[] = {"."};
    if (strchr(name, '/') != NULL) {
        return name;
    }
    const struct functor_libraries *given = scalar->libraries;
    const char *const *directories = given->directory_count > 0 ? given->directories : here;
    for (size_t n = 0; n < max_size(given->directory_count, 1); n++) {
        const char *path = arena_printf(&scalar->arena, "%s/lib%s.so", directories[n], name);
        if (access(path, F_OK) == 0) {
            return path;
        }
    }
    return arena_printf(&scalar->arena, "lib%s.so", name);
}

static void load_library(struct scalar *scalar, const char *name) {
    struct scalar_functors *functors = scalar->functors;
    const char *path = library_path(scalar, name);
    void *library = dlopen(path, RTLD_LAZY);
    if (library != NULL) {
        VECTOR_PUSH(&scalar->arena, &functors->libraries, library);
    }
    functors->notes =
        arena_printf(&scalar->arena, "%s; %s%s", functors->notes,
                     library != NULL ? "it is not in " : "", library != NULL ? path : dlerror());
}

static void load_libraries(struct scalar *scalar) {
    scalar->functors->notes = "";
    worker_at_job_end(scalar->worker, release_libraries, scalar->functors);
    if (scalar->libraries->name_count == 0) {
        load_library(scalar, "functors");
    }
    for (size_t n = 0; n < scalar->libraries->name_count; n++) {
        if (scalar->libraries->names[n][0] != '\0') {
            load_library(scalar, scalar->libraries->names[n]);
        }
    }
}

static ffi_type *c_type(enum type_kind type) {
    switch (type) {
    case TYPE_SYMBOL:
        return &ffi_type_pointer;
    case TYPE_FLOAT:
        return &ffi_type_float;
    case TYPE_UNSIGNED:
        return &ffi_type_uint32;
    default:
        return &ffi_type_sint32;
    }
}

static void bind_function(struct scalar *scalar, const struct literal *literal,
                          struct binding *binding) {
    const struct functor *functor = literal->functor;
    const struct scalar_functors *functors = scalar->functors;
    if (functors->notes == NULL) {
        load_libraries(scalar);
    }
    void *address = NULL;
    for (size_t n = 0; address == NULL && n < functors->libraries.count; n++) {
        address = dlsym(functors->libraries.items[n], functor->name);
    }
    if (address == NULL) {
        scalar_fail(scalar, literal->place,
                    "cannot find the functor %s%s; name its library with -l and -L", functor->name,
                    functors->notes);
    }
    uint32_t count = functor->parameter_count;
    ffi_type **types = ARENA_ARRAY(&scalar->arena, ffi_type *, count);
    binding->argument_pointers = ARENA_ARRAY(&scalar->arena, void *, count);
    for (uint32_t n = 0; n < count; n++) {
        types[n] = c_type(functor->parameters[n]);
        binding->argument_pointers[n] = &binding->arguments[n];
    }
    if (ffi_prep_cif(&binding->signature, FFI_DEFAULT_ABI, count, c_type(functor->result), types) !=
        FFI_OK) {
        scalar_fail(scalar, functor->place, "libffi cannot call a function of this signature");
    }
    memcpy(&binding->function, &address, sizeof(address));
}

static struct binding *find_binding(struct scalar *scalar, const struct literal *literal) {
    if (scalar->functors == NULL) {
        scalar->functors = ARENA_NEW(&scalar->arena, struct scalar_functors);
        scalar->functors->bindings =
            ARENA_ARRAY(&scalar->arena, struct binding, scalar->program->functor_count);
        worker_at_job_end(scalar->worker, release_process, scalar->functors);
    }
    const struct functor *functor = literal->functor;
    struct binding *binding = &scalar->functors->bindings[functor->number];
    if (binding->arguments != NULL) {
        return binding;
    }
    binding->arguments =
        ARENA_ARRAY(&scalar->arena, union functor_value, functor->parameter_count + 1);
    binding->callback = scalar->libraries->callbacks;
    while (binding->callback != NULL && strcmp(binding->callback->name, functor->name) != 0) {
        binding->callback = binding->callback->next;
    }
    if (binding->callback == NULL) {
        bind_function(scalar, literal, binding);
    }
    return binding;
}

static union functor_value call_function(struct binding *binding, enum type_kind type) {
    union {
        ffi_arg integer;
        union functor_value other;
    } result;
    ffi_call(&binding->signature, binding->function, &result, binding->argument_pointers);
    return type == TYPE_FLOAT || type == TYPE_SYMBOL
               ? result.other
               : (union functor_value){.bits = (uint32_t)result.integer};
}

static uint32_t call(struct scalar *scalar, const struct literal *literal,
                     struct binding *binding) {
    const struct functor *functor = literal->functor;
    union functor_value result = {.text = NULL};
    const char *cause = NULL;
    scalar->worker->may_die = true;
    if (binding->callback == NULL) {
        result = call_function(binding, functor->result);
    } else {
        cause = binding->callback->call(binding->callback, binding->arguments, &result);
    }
    scalar->worker->may_die = false;
    if (cause != NULL) {
        scalar_fail(scalar, literal->place, "the functor %s failed: %s", functor->name, cause);
    }
    if (functor->result != TYPE_SYMBOL) {
        return result.bits;
    }
    if (result.text == NULL) {
        scalar_fail(scalar, literal->place, "the functor %s returned NULL for a symbol",
                    functor->name);
    }
    struct span text = {result.text, (uint32_t)strlen(result.text)};
    return interner_add(scalar->dictionary.symbols, scalar->worker, text);
}

void scalar_call(struct scalar *scalar, const struct literal *literal,
                 const uint32_t *const *operands, size_t count, uint32_t *results) {
    if (count == 0) {
        return;
    }
    const struct functor *functor = literal->functor;
    struct binding *binding = find_binding(scalar, literal);
    if (scalar->worker->process_lock != NULL) {
        pthread_mutex_lock(scalar->worker->process_lock);
        scalar->functors->held = scalar->worker->process_lock;
    }
    for (size_t row = 0; row < count; row++) {
        for (uint32_t n = 0; n < functor->parameter_count; n++) {
            if (functor->parameters[n] == TYPE_SYMBOL) {
                binding->arguments[n].text = scalar_symbol(scalar, operands[n][row]).bytes;
            } else {
                binding->arguments[n].bits = operands[n][row];
            }
        }
        results[row] = call(scalar, literal, binding);
    }
    release_process(scalar->functors);
}
