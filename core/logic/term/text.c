#include "core/logic/term/text.h"

#include <stdlib.h>
#include <unistd.h>
#include <wctype.h>

#include "core/logic/machine/error.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"
#include "core/logic/term/term.h"

static size_t encoded_size(int32_t code) {
    return 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
}

size_t utf8_encode(char *bytes, int32_t code) {
    static const uint8_t first_bits[] = {0, 0, 0xC0, 0xE0, 0xF0};
    const size_t size = encoded_size(code);
    for (size_t at = size - 1; at > 0; at--) {
        bytes[at] = (char)(0x80 | (code & 0x3F));
        code >>= 6;
    }
    bytes[0] = (char)(first_bits[size] | code);
    return size;
}

size_t utf8_expected_size(char first) {
    const unsigned char byte = (unsigned char)first;
    return byte >= 0xF8 ? 1 : 1U + (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
}

size_t utf8_decode(const char *bytes, size_t size, int32_t *code) {
    const size_t expected = utf8_expected_size(bytes[0]);
    *code = (unsigned char)bytes[0];
    if (expected == 1 || expected > size) {
        return 1;
    }
    int32_t value = *code & (0x7F >> expected);
    for (size_t at = 1; at < expected; at++) {
        if (!utf8_continues(bytes[at])) {
            return 1;
        }
        value = value << 6 | (bytes[at] & 0x3F);
    }
    if (value > MAX_CODE || encoded_size(value) != expected) {
        return 1;
    }
    *code = value;
    return expected;
}

size_t utf8_length(const char *bytes, size_t size) {
    size_t length = 0;
    for (size_t at = 0; at < size; at++) {
        length += !utf8_continues(bytes[at]);
    }
    return length;
}

static locale_t unicode_locale(struct machine *machine) {
    if (!machine->locale) {
        machine->locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    }
    if (!machine->locale) {
        // After a failure of any kind, errno may say that the locale is missing.
        if (access("/usr/lib/locale/C.utf8/LC_CTYPE", R_OK) == 0) {
            raise_resource(machine, atom_from(machine, "memory_or_files"));
        }
        machine->locale = newlocale(LC_CTYPE_MASK, "C", NULL);
    }
    return machine->locale;
}

enum character_class character_class_beyond_ascii(struct machine *machine, uint32_t code) {
    locale_t locale = unicode_locale(machine);
    if (iswupper_l(code, locale)) {
        return CLASS_UPPER;
    }
    if (iswspace_l(code, locale) || code == 0xA0 || code == 0xFEFF) {
        return CLASS_LAYOUT;
    }
    const bool combining = code >= 0x300 && code < 0x370;
    return iswpunct_l(code, locale) && !combining ? CLASS_SYMBOL : CLASS_LOWER;
}

int32_t character_in_case(struct machine *machine, int32_t code, bool upper) {
    locale_t locale = unicode_locale(machine);
    return (int32_t)(upper ? towupper_l((wint_t)code, locale) : towlower_l((wint_t)code, locale));
}

char *text_reserve(struct machine *machine, struct text_buffer *text, size_t size) {
    if (UNLIKELY(size >= text->capacity - text->size)) {
        const size_t limit = (size_t)(machine->heap_limit - machine->heap) * sizeof(cell);
        const size_t capacity = 2 * (text->size + size) + 64;
        char *bytes = text->size + size < limit ? realloc(text->bytes, capacity) : NULL;
        if (!bytes) {
            raise_resource(machine, ATOM(MEMORY));
        }
        text->bytes = bytes;
        text->capacity = capacity;
    }
    return text->bytes + text->size;
}

void text_add(struct machine *machine, struct text_buffer *text, const char *bytes, size_t size) {
    memcpy(text_reserve(machine, text, size), bytes, size);
    text->size += size;
}

void text_add_string(struct machine *machine, struct text_buffer *text, const char *string) {
    text_add(machine, text, string, strlen(string));
}

void text_add_character(struct machine *machine, struct text_buffer *text, int32_t code) {
    char *room = text_reserve(machine, text, UTF8_MAX);
    *room = (char)code;
    text->size += code < 0x80 ? 1 : utf8_encode(room, code);
}

void text_add_atomic(struct machine *machine, struct text_buffer *text, cell term) {
    term = deref(machine, term);
    if (is_atom(term)) {
        const struct atom *atom = atom_entry(machine, term);
        text_add(machine, text, atom->text, atom->size);
    } else if (is_number(term)) {
        text_add_number(machine, text, term);
    } else {
        raise_type(machine, "atomic", term);
    }
}

void text_add_list(struct machine *machine, struct text_buffer *text, cell list) {
    expect_list(machine, list);
    for (list = deref(machine, list); is_pair(list); list = argument_at(machine, list, 1)) {
        const cell element = argument_at(machine, list, 0);
        text_add_character(machine, text,
                           is_integer(element) ? expect_code(machine, element)
                                               : expect_character(machine, element));
    }
}

void text_add_any(struct machine *machine, struct text_buffer *text, cell term) {
    term = deref(machine, term);
    if (is_pair(term) || term == ATOM(NIL)) {
        text_add_list(machine, text, term);
    } else {
        text_add_atomic(machine, text, term);
    }
}

struct text_buffer *text_begin(struct machine *machine) {
    machine->text.size = 0;
    text_reserve(machine, &machine->text, 1);
    return &machine->text;
}

cell text_to_term(struct machine *machine, const struct text_buffer *text, cell form) {
    if (form == ATOM(ATOM)) {
        return atom_intern(machine, text->bytes, text->size);
    }
    cell *first = machine->scratch_top;
    if (form == ATOM(STRING)) {
        scratch_push(machine, ATOM(NIL));
        for (size_t at = 0; at < text->size; at++) {
            scratch_push(machine, small_cell((unsigned char)text->bytes[at]));
        }
        return compound_from_scratch(machine, form, first);
    }
    for (size_t at = 0; at < text->size;) {
        int32_t code = 0;
        at += utf8_decode(text->bytes + at, text->size - at, &code);
        scratch_push(machine,
                     form == ATOM(CODES) ? small_cell(code) : atom_of_character(machine, code));
    }
    return list_from_scratch(machine, first, ATOM(NIL));
}

int32_t character_of(const struct machine *machine, cell term) {
    int32_t code = NO_CHARACTER;
    const struct atom *atom = is_atom(term) ? atom_entry(machine, term) : NULL;
    if (atom && atom->length == 1) {
        utf8_decode(atom->text, atom->size, &code);
    }
    return code;
}

int32_t expect_character(struct machine *machine, cell term) {
    const int32_t code = character_of(machine, deref(machine, term));
    if (code == NO_CHARACTER) {
        raise_type(machine, "character", term);
    }
    return code;
}

int32_t expect_code(struct machine *machine, cell term) {
    term = expect_integer(machine, term);
    if (!is_small(term) || small_value(term) < 0 || small_value(term) > MAX_CODE) {
        raise_simple(machine, "representation_error", "character_code");
    }
    return (int32_t)small_value(term);
}
