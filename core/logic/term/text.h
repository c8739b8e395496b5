// UTF-8 text, its characters, and its forms as terms.
#ifndef HORNPIPE_LOGIC_TERM_TEXT_H
#define HORNPIPE_LOGIC_TERM_TEXT_H

#include "core/logic/machine/machine.h"

enum {
    UTF8_MAX = 4,
    MAX_CODE = 0x10FFFF,
    NO_CHARACTER = -1,
};

static inline bool utf8_continues(char byte) {
    return ((unsigned char)byte & 0xC0) == 0x80;
}

size_t utf8_encode(char *bytes, int32_t code);

// How many bytes the sequence that starts with `first` should have.
size_t utf8_expected_size(char first);

// Returns the bytes used, of the `size` that there are. A byte that starts no valid sequence
// stands for the character with its own value.
size_t utf8_decode(const char *bytes, size_t size, int32_t *code);

// Of valid text.
size_t utf8_length(const char *bytes, size_t size);

enum character_class {
    CLASS_OTHER, // punctuation, quotes, solo and control characters, and the end of the input
    CLASS_LAYOUT,
    CLASS_SYMBOL,
    CLASS_DIGIT, // this one and those below continue a name
    CLASS_LOWER,
    CLASS_UPPER, // with the underscore
};

enum character_class character_class_beyond_ascii(struct machine *machine, uint32_t code);

static inline enum character_class character_class(struct machine *machine, int32_t code) {
    // Each digit is the class of one character, from NUL on.
    static const char ascii[] = "00000000011111000000000000000000"
                                "10022020002202223333333333202222"
                                "25555555555555555555555555502025"
                                "04444444444444444444444444400020";
    if (UNLIKELY(code >= 0x80)) {
        return character_class_beyond_ascii(machine, (uint32_t)code);
    }
    return code < 0 ? CLASS_OTHER : (enum character_class)(ascii[code] - '0');
}

int32_t character_in_case(struct machine *machine, int32_t code, bool upper);

// Returns room for `size` more bytes, which the caller then counts.
char *text_reserve(struct machine *machine, struct text_buffer *text, size_t size);

void text_add(struct machine *machine, struct text_buffer *text, const char *bytes, size_t size);
void text_add_string(struct machine *machine, struct text_buffer *text, const char *string);
void text_add_character(struct machine *machine, struct text_buffer *text, int32_t code);

// An atom or a number.
void text_add_atomic(struct machine *machine, struct text_buffer *text, cell term);

// A list of codes or of characters.
void text_add_list(struct machine *machine, struct text_buffer *text, cell list);

// Either. `[]` is the empty list.
void text_add_any(struct machine *machine, struct text_buffer *text, cell term);

// Empties the machine's own text, and returns it.
struct text_buffer *text_begin(struct machine *machine);

// KL1 writes the vector '$vector'([], A, B...) as {A, B...}, and the string '$string'([], Byte...)
// in double quotes. Its jobs set FLAG_DOUBLE_QUOTES to '$string'.
static inline bool has_kl1_syntax(const struct machine *machine) {
    return machine_flag(machine, FLAG_DOUBLE_QUOTES) == ATOM(STRING);
}

// `form` is the atom `atom`, `codes`, `chars` or '$string'.
cell text_to_term(struct machine *machine, const struct text_buffer *text, cell form);

// Returns NO_CHARACTER unless the term is an atom of one character.
int32_t character_of(const struct machine *machine, cell term);

int32_t expect_character(struct machine *machine, cell term);
int32_t expect_code(struct machine *machine, cell term);

#endif
