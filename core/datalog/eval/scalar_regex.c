// The two syntaxes agree on everyday patterns. Where PCRE2 gives a meaning to something that
// std::regex takes literally or refuses (\A, \h, \Q, a++, (?i), a{x}), passing it on would change
// the answer. So every literal that is not a letter is written in hexadecimal.
#include "core/datalog/eval/scalar_regex.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_NESTING = 200
};

struct group {
    char *atom;    // its start, or NULL for a lookahead, which cannot be repeated
    size_t number; // 0 if it captures nothing
};

struct translation {
    const char *next;
    const char *end;
    char *out;
    char *atom;       // where the last thing that can be repeated begins, or NULL
    bool is_repeated; // `atom` already has a quantifier
    struct group open_groups[MAX_NESTING];
    size_t depth;
    size_t capture_count;
    const char *fault;
};

// The next byte, or -1 at the end.
static int peek(const struct translation *t) {
    return t->next < t->end ? (unsigned char)*t->next : -1;
}

static bool is_one_of(int byte, const char *set) {
    return byte > 0 && strchr(set, byte) != NULL;
}

static bool is_letter(int byte) {
    return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
}

// Copies the next byte if it is in the set.
static bool copy_one_of(struct translation *t, const char *set) {
    if (!is_one_of(peek(t), set)) {
        return false;
    }
    *t->out++ = *t->next++;
    return true;
}

static bool copy_digits(struct translation *t) {
    const char *start = t->next;
    while (copy_one_of(t, "0123456789")) {
    }
    return t->next != start;
}

static void write_literal(struct translation *t, int byte) {
    if (is_letter(byte)) {
        *t->out++ = (char)byte;
        return;
    }
    static const char digits[] = "0123456789abcdef";
    char escape[] = {'\\', 'x', digits[byte >> 4 & 15], digits[byte & 15]};
    t->out = mempcpy(t->out, escape, sizeof(escape));
}

// As in std::regex over bytes, only the low byte of \uHHHH counts.
static void hexadecimal_escape(struct translation *t, int digit_count) {
    int value = 0;
    for (int n = 0; n < digit_count; n++) {
        int digit = peek(t);
        if (!is_one_of(digit, "0123456789abcdefABCDEF")) {
            t->fault = "too few hexadecimal digits in an escape";
            return;
        }
        value = value * 16 + (digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
        t->next++;
    }
    write_literal(t, value & 0xff);
}

static void back_reference(struct translation *t, bool in_class) {
    char *digits = t->out = mempcpy(t->out, "\\g{", 3);
    copy_digits(t);
    *t->out++ = '}';
    size_t number = strtoul(digits, NULL, 10);
    bool is_closed = number <= t->capture_count;
    for (size_t n = 0; n < t->depth; n++) {
        is_closed = is_closed && t->open_groups[n].number != number;
    }
    if (in_class || !is_closed) {
        t->fault = "a back-reference inside [ ], or before the end of its group";
    }
}

// What follows a backslash.
static void escape(struct translation *t, bool in_class) {
    int byte = peek(t);
    if (byte < 0 || (byte == 'c' && t->next + 1 == t->end)) {
        t->fault = "an unfinished escape at the end";
    } else if (is_one_of(byte, "bBdDsSwWfnrt")) {
        *t->out++ = '\\';
        *t->out++ = *t->next++;
    } else if (is_one_of(byte, "123456789")) {
        back_reference(t, in_class);
    } else if (byte == 'x' || byte == 'u') {
        t->next++;
        hexadecimal_escape(t, byte == 'x' ? 2 : 4);
    } else if (byte == 'c') {
        write_literal(t, (unsigned char)t->next[1]);
        t->next += 2;
    } else {
        t->next++;
        write_literal(t, byte == '0' ? 0 : byte == 'v' ? '\v' : byte);
    }
}

// After the [ of [:name:], [.c.] or [=c=].
static void class_name(struct translation *t) {
    char closing[] = {*t->next, ']'};
    const char *name = t->next + 1;
    const char *end = memmem(name, (size_t)(t->end - name), closing, sizeof(closing));
    if (end == NULL || (closing[0] != ':' && end != name + 1)) {
        t->fault = "a bad class name inside [ ]";
        return;
    }
    t->next = end + sizeof(closing);
    if (closing[0] != ':') {
        write_literal(t, (unsigned char)*name);
    } else if (end == name + 1 && is_one_of(*name, "dsw")) {
        *t->out++ = '\\';
        *t->out++ = *name;
    } else {
        t->out = mempcpy(t->out, name - 2, (size_t)(t->next - (name - 2)));
    }
}

// After the [.
static void character_class(struct translation *t) {
    bool is_negated = copy_one_of(t, "^");
    if (peek(t) == ']') { // PCRE2's own empty class fails even when repeated zero times
        t->out -= is_negated;
        t->out = stpcpy(t->out, is_negated ? "\\s\\S" : "^\\s\\S");
    }
    while (t->fault == NULL && peek(t) >= 0 && !copy_one_of(t, "]")) {
        if (copy_one_of(t, "-")) {
            continue;
        }
        int byte = (unsigned char)*t->next++;
        if (byte == '\\') {
            escape(t, true);
        } else if (byte == '[' && is_one_of(peek(t), ":.=")) {
            class_name(t);
        } else {
            write_literal(t, byte);
        }
    }
}

static void quantifier(struct translation *t) {
    if (t->atom == NULL) {
        t->fault = "nothing to repeat";
        return;
    }
    if (t->is_repeated) { // a*+ repeats a*
        memmove(t->atom + 3, t->atom, (size_t)(t->out - t->atom));
        memcpy(t->atom, (char[]){'(', '?', ':'}, 3);
        t->out += 3;
        *t->out++ = ')';
    }
    t->is_repeated = true;
    if (!copy_one_of(t, "{")) {
        copy_one_of(t, "*+?");
    } else {
        bool has_least = copy_digits(t);
        if (copy_one_of(t, ",")) {
            copy_digits(t);
        }
        if (!has_least || !copy_one_of(t, "}")) {
            t->fault = "a { that starts no {n}, {n,} or {n,m}; a plain one is written \\{";
        }
    }
    copy_one_of(t, "?");
}

// After the (.
static void open_group(struct translation *t) {
    if (t->depth == MAX_NESTING) {
        t->fault = "groups nested too deeply";
        return;
    }
    struct group *group = &t->open_groups[t->depth++];
    *group = (struct group){.atom = t->atom};
    t->atom = NULL;
    if (!copy_one_of(t, "?")) {
        group->number = ++t->capture_count;
    } else if (copy_one_of(t, "=!")) {
        group->atom = NULL;
    } else if (!copy_one_of(t, ":")) {
        t->fault = "only (?: (?= and (?! are known";
    }
}

static void element(struct translation *t) {
    t->atom = t->out;
    t->is_repeated = false;
    if (copy_one_of(t, "^$|")) {
        t->atom = NULL;
    } else if (copy_one_of(t, "(")) {
        open_group(t);
    } else if (copy_one_of(t, ")")) {
        t->atom = t->depth > 0 ? t->open_groups[--t->depth].atom : NULL;
    } else if (copy_one_of(t, "[")) {
        character_class(t);
    } else if (peek(t) == '\\') {
        t->next++;
        escape(t, false);
    } else if (!copy_one_of(t, ".")) {
        write_literal(t, (unsigned char)*t->next++);
    }
}

const char *regex_translate(const char *pattern, size_t length, char *result,
                            size_t *result_length) {
    struct translation t = {.next = pattern, .end = pattern + length};
    t.out = result;
    while (t.fault == NULL && t.next < t.end) {
        if (is_one_of(peek(&t), "*+?{")) {
            quantifier(&t);
        } else {
            element(&t);
        }
    }
    *result_length = (size_t)(t.out - result);
    return t.fault;
}
