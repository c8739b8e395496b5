#include "core/logic/syntax/lexer.h"

#include <math.h>
#include <stdlib.h>

#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"

enum {
    MAX_RADIX = 36,
    ESCAPE_EMPTY = -2,
    ESCAPE_INVALID = -3,
};

struct lexer {
    struct machine *machine;
    struct stream *stream;
    struct text_buffer *text;
    struct token token;
};

static ALWAYS_INLINE int peek(const struct lexer *lexer, size_t ahead) {
    return stream_peek_byte(lexer->machine, lexer->stream, ahead);
}

static int32_t get(const struct lexer *lexer) {
    return stream_get(lexer->machine, lexer->stream);
}

static void take(const struct lexer *lexer) {
    text_add_character(lexer->machine, lexer->text, get(lexer));
}

static void skip(const struct lexer *lexer, size_t count) {
    while (count-- > 0) {
        get(lexer);
    }
}

static ALWAYS_INLINE bool comes_next(const struct lexer *lexer, const char *word) {
    for (size_t at = 0; word[at]; at++) {
        if (peek(lexer, at) != word[at]) {
            return false;
        }
    }
    return true;
}

static ALWAYS_INLINE enum character_class next_class(const struct lexer *lexer) {
    return character_class(lexer->machine, stream_peek(lexer->machine, lexer->stream));
}

static void finish(struct lexer *lexer, enum token_kind kind, cell value) {
    if (lexer->token.kind != TOKEN_ERROR) {
        lexer->token.kind = kind;
        lexer->token.value = value;
    }
}

static void reject(struct lexer *lexer, const char *error) {
    lexer->token.kind = TOKEN_ERROR;
    lexer->token.error = error;
}

static void finish_name(struct lexer *lexer, enum token_kind kind) {
    finish(lexer, kind, text_to_term(lexer->machine, lexer->text, ATOM(ATOM)));
    lexer->token.following = peek(lexer, 0);
}

static int digit_value(int byte) {
    if (byte >= '0' && byte <= '9') {
        return byte - '0';
    }
    const int letter = byte | ('a' - 'A');
    return letter >= 'a' && letter <= 'z' ? letter - 'a' + 10 : MAX_RADIX;
}

// ---- Quoted text.

// Reads exactly `count` digits or, if that is zero, all of them and a closing backslash.
static int32_t read_code(const struct lexer *lexer, int radix, int count) {
    int64_t code = 0;
    int digits = 0;
    const bool as_in_c = has_kl1_syntax(lexer->machine);
    const int most = as_in_c && radix == 8 ? 3 : count;
    for (; digit_value(peek(lexer, 0)) < radix && (!most || digits < most); digits++) {
        const int digit = digit_value(get(lexer));
        code = code > MAX_CODE ? code : code * radix + digit;
    }
    skip(lexer, !count && !as_in_c && peek(lexer, 0) == '\\');
    return digits && digits >= count && code <= MAX_CODE ? (int32_t)code : ESCAPE_INVALID;
}

// After the backslash.
static int32_t read_escape(const struct lexer *lexer) {
    static const char letters[] = "abfnrtves\\'\"`?";
    static const char meanings[] = "\a\b\f\n\r\t\v\033 \\'\"`?";
    if (digit_value(peek(lexer, 0)) < 8) {
        return read_code(lexer, 8, 0);
    }
    skip(lexer, comes_next(lexer, "\r\n"));
    const int32_t letter = get(lexer);
    switch (letter) {
    case 'x':
        return read_code(lexer, 16, 0);
    case 'u':
        return read_code(lexer, 16, 4);
    case 'U':
        return read_code(lexer, 16, 8);
    case 'c':
        while (next_class(lexer) == CLASS_LAYOUT) {
            get(lexer);
        }
        return ESCAPE_EMPTY;
    case '\n':
        return ESCAPE_EMPTY;
    default: {
        const char *found = letter > 0 && letter < 0x80 ? strchr(letters, letter) : NULL;
        return found ? meanings[found - letters] : ESCAPE_INVALID;
    }
    }
}

// A string of KL1 is bytes, which need not be UTF-8.
static int32_t get_quoted(const struct lexer *lexer, bool is_bytes) {
    for (int32_t code = 0; is_bytes && peek(lexer, 0) >= 0x80; get(lexer)) {
        const size_t size = stream_decode(lexer->machine, lexer->stream, &code);
        text_add(lexer->machine, lexer->text, lexer->stream->buffer + lexer->stream->start, size);
    }
    return get(lexer);
}

static void read_quoted(struct lexer *lexer) {
    const int32_t quote = get(lexer);
    const bool is_bytes = quote == '"' && has_kl1_syntax(lexer->machine);
    for (int32_t code = get_quoted(lexer, is_bytes); code != quote || peek(lexer, 0) == quote;
         code = get_quoted(lexer, is_bytes)) {
        if (code == END_OF_STREAM || code == '\n') {
            reject(lexer, "unterminated_quoted_text");
            return;
        }
        lexer->token.ends_clause = code == '.' || (lexer->token.ends_clause && code <= ' ');
        skip(lexer, code == quote);
        const bool is_byte = code == '\\' && is_bytes;
        code = code == '\\' ? read_escape(lexer) : code;
        if (code == ESCAPE_INVALID) {
            reject(lexer, "undefined_escape_sequence");
        } else if (is_byte && code >= 0 && code <= UINT8_MAX) {
            text_add(lexer->machine, lexer->text, &(char){(char)code}, 1);
        } else if (code != ESCAPE_EMPTY) {
            text_add_character(lexer->machine, lexer->text, code);
        }
    }
    lexer->token.ends_clause = false;
    lexer->token.is_quoted = true;
    if (quote == '\'') {
        finish_name(lexer, TOKEN_NAME);
    } else {
        const cell form =
            quote == '"' ? machine_flag(lexer->machine, FLAG_DOUBLE_QUOTES) : ATOM(CODES);
        finish(lexer, TOKEN_LITERAL, text_to_term(lexer->machine, lexer->text, form));
    }
}

// ---- Numbers.

static void take_digits(const struct lexer *lexer, int radix) {
    while (digit_value(peek(lexer, 0)) < radix) {
        take(lexer);
        skip(lexer, peek(lexer, 0) == '_' && digit_value(peek(lexer, 1)) < radix);
    }
}

static const char *terminated(const struct lexer *lexer) {
    *text_reserve(lexer->machine, lexer->text, 1) = '\0';
    return lexer->text->bytes;
}

static cell integer_from_text(const struct lexer *lexer, int radix) {
    mpz_set_str(lexer->machine->large, terminated(lexer), radix);
    return new_large(lexer->machine, lexer->machine->large);
}

static void read_in_radix(struct lexer *lexer, int radix, size_t prefix) {
    skip(lexer, prefix);
    lexer->text->size = 0;
    take_digits(lexer, radix);
    finish(lexer, TOKEN_LITERAL, integer_from_text(lexer, radix));
}

// After 0'.
static void read_character_code(struct lexer *lexer) {
    int32_t code = get(lexer);
    skip(lexer, code == '\'' && peek(lexer, 0) == '\'');
    code = code == '\\' ? read_escape(lexer) : code;
    if (code < 0) {
        reject(lexer, "illegal_number");
    }
    finish(lexer, TOKEN_LITERAL, small_cell(code));
}

static bool take_exponent(const struct lexer *lexer) {
    if (peek(lexer, 0) != 'e' && peek(lexer, 0) != 'E') {
        return false;
    }
    const bool has_sign = peek(lexer, 1) == '+' || peek(lexer, 1) == '-';
    if (digit_value(peek(lexer, 1U + has_sign)) >= 10) {
        return false;
    }
    take(lexer);
    take(lexer);
    take_digits(lexer, 10);
    return true;
}

static void finish_float(struct lexer *lexer) {
    double value = strtod(terminated(lexer), NULL);
    if (isinf(value)) {
        reject(lexer, "illegal_number");
    } else if (comes_next(lexer, "Inf") || comes_next(lexer, "NaN")) {
        value = get(lexer) == 'I' ? INFINITY : NAN;
        skip(lexer, 2);
    }
    finish(lexer, TOKEN_LITERAL, new_float(lexer->machine, value));
}

static int radix_of_letter(int letter) {
    switch (letter) {
    case 'x':
        return 16;
    case 'o':
        return 8;
    default:
        return letter == 'b' ? 2 : 0;
    }
}

static void read_number(struct lexer *lexer) {
    if (comes_next(lexer, "0'")) {
        skip(lexer, 2);
        read_character_code(lexer);
        return;
    }
    const int prefixed = peek(lexer, 0) == '0' ? radix_of_letter(peek(lexer, 1)) : 0;
    if (prefixed && digit_value(peek(lexer, 2)) < prefixed) {
        read_in_radix(lexer, prefixed, 2);
        return;
    }
    take_digits(lexer, 10);
    const bool has_fraction = peek(lexer, 0) == '.' && digit_value(peek(lexer, 1)) < 10;
    if (has_fraction) {
        take(lexer);
        take_digits(lexer, 10);
    }
    if (take_exponent(lexer) || has_fraction) {
        finish_float(lexer);
        return;
    }
    const cell value = integer_from_text(lexer, 10);
    const int64_t radix = is_small(value) && peek(lexer, 0) == '\'' ? small_value(value) : 0;
    if (radix >= 2 && radix <= MAX_RADIX && digit_value(peek(lexer, 1)) < radix) {
        read_in_radix(lexer, (int)radix, 1);
    } else {
        finish(lexer, TOKEN_LITERAL, value);
    }
}

// ---- Everything else.

static void skip_line(const struct lexer *lexer) {
    while (peek(lexer, 0) != '\n' && peek(lexer, 0) != '\r' && peek(lexer, 0) != END_OF_STREAM) {
        get(lexer);
    }
}

static void skip_comment(struct lexer *lexer) {
    skip(lexer, 2);
    while (!comes_next(lexer, "*/")) {
        if (get(lexer) == END_OF_STREAM) {
            reject(lexer, "unterminated_block_comment");
            return;
        }
    }
    skip(lexer, 2);
}

static void skip_layout(struct lexer *lexer) {
    while (lexer->token.kind != TOKEN_ERROR) {
        lexer->token.line = lexer->stream->line;
        lexer->token.column = lexer->stream->column + 1;
        const bool at_start = lexer->token.line == 1 && lexer->token.column == 1;
        if (next_class(lexer) == CLASS_LAYOUT) {
            get(lexer);
        } else if (peek(lexer, 0) == '%' || (at_start && comes_next(lexer, "#!"))) {
            skip_line(lexer);
        } else if (comes_next(lexer, "/*")) {
            skip_comment(lexer);
        } else {
            return;
        }
    }
}

static void read_symbols(struct lexer *lexer) {
    do {
        take(lexer);
    } while (next_class(lexer) == CLASS_SYMBOL);
    const int following = peek(lexer, 0);
    if (lexer->text->size == 1 && lexer->text->bytes[0] == '.' &&
        (following == END_OF_STREAM || following == '%' || next_class(lexer) == CLASS_LAYOUT)) {
        skip(lexer, following != '%');
        finish(lexer, TOKEN_END, NO_CELL);
    } else {
        finish_name(lexer, TOKEN_NAME);
    }
}

static void read_other(struct lexer *lexer) {
    const int byte = peek(lexer, 0);
    if (byte == END_OF_STREAM) {
        finish(lexer, TOKEN_END_OF_FILE, NO_CELL);
    } else if (byte == '\'' || byte == '"' || byte == '`') {
        read_quoted(lexer);
    } else if (byte == '!' || byte == ';') {
        take(lexer);
        finish_name(lexer, TOKEN_NAME);
    } else if (byte && strchr("()[]{},|", byte)) {
        finish(lexer, TOKEN_PUNCTUATION, (cell)get(lexer));
        lexer->token.following = byte == ']' || byte == '}' ? peek(lexer, 0) : 0;
    } else {
        get(lexer);
        reject(lexer, "illegal_character");
    }
}

struct token token_read(struct machine *machine, struct stream *stream) {
    struct lexer lexer = {machine, stream, &machine->token, {0}};
    lexer.text->size = 0;
    skip_layout(&lexer);
    const enum character_class first = next_class(&lexer);
    if (first == CLASS_DIGIT) {
        read_number(&lexer);
    } else if (first > CLASS_DIGIT) {
        do {
            take(&lexer);
        } while (next_class(&lexer) >= CLASS_DIGIT);
        finish_name(&lexer, first == CLASS_UPPER ? TOKEN_VARIABLE : TOKEN_NAME);
    } else if (first == CLASS_SYMBOL) {
        read_symbols(&lexer);
    } else {
        read_other(&lexer);
    }
    return lexer.token;
}
