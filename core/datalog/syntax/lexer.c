#include "core/datalog/syntax/lexer.h"

#include <inttypes.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_INCLUDE_DEPTH = 200,
    MAX_INCLUDES = 100000,
    ADDRESS_PARTS = 4,
};

struct spelling {
    const char *text;
    enum token_kind kind;
    uint32_t value;
};

static const struct spelling WORDS[] = {
    {"_", TOKEN_WILDCARD, 0},
    {"nil", TOKEN_NIL, 0},
    {"as", TOKEN_AS, 0},
    {"range", TOKEN_RANGE, 0},
    {"true", TOKEN_TRUTH, NODE_TRUE},
    {"false", TOKEN_TRUTH, NODE_FALSE},
    {"match", TOKEN_TEST, OPERATION_MATCH},
    {"contains", TOKEN_TEST, OPERATION_CONTAINS},
    {"band", TOKEN_INFIX, OPERATION_BIT_AND},
    {"bor", TOKEN_INFIX, OPERATION_BIT_OR},
    {"bxor", TOKEN_INFIX, OPERATION_BIT_XOR},
    {"bshl", TOKEN_INFIX, OPERATION_SHIFT_LEFT},
    {"bshr", TOKEN_INFIX, OPERATION_SHIFT_RIGHT},
    {"bshru", TOKEN_INFIX, OPERATION_SHIFT_RIGHT_UNSIGNED},
    {"land", TOKEN_INFIX, OPERATION_LOGICAL_AND},
    {"lor", TOKEN_INFIX, OPERATION_LOGICAL_OR},
    {"lxor", TOKEN_INFIX, OPERATION_LOGICAL_XOR},
    {"bnot", TOKEN_PREFIX, OPERATION_BIT_NOT},
    {"lnot", TOKEN_PREFIX, OPERATION_LOGICAL_NOT},
    {"cat", TOKEN_FUNCTOR, OPERATION_CAT},
    {"ord", TOKEN_FUNCTOR, OPERATION_ORD},
    {"strlen", TOKEN_FUNCTOR, OPERATION_STRLEN},
    {"substr", TOKEN_FUNCTOR, OPERATION_SUBSTR},
    {"to_float", TOKEN_FUNCTOR, OPERATION_TO_FLOAT},
    {"to_number", TOKEN_FUNCTOR, OPERATION_TO_NUMBER},
    {"to_string", TOKEN_FUNCTOR, OPERATION_TO_STRING},
    {"to_unsigned", TOKEN_FUNCTOR, OPERATION_TO_UNSIGNED},
    {"autoinc", TOKEN_FUNCTOR, OPERATION_AUTOINC},
    {"recursive_iteration_cnt", TOKEN_FUNCTOR, OPERATION_ITERATION},
    {"count", TOKEN_AGGREGATE, AGGREGATE_COUNT},
    {"sum", TOKEN_AGGREGATE, AGGREGATE_SUM},
    {"min", TOKEN_AGGREGATE, AGGREGATE_MIN},
    {"max", TOKEN_AGGREGATE, AGGREGATE_MAX},
    {"mean", TOKEN_AGGREGATE, AGGREGATE_MEAN},
    {"input", TOKEN_QUALIFIER, QUALIFIER_INPUT},
    {"output", TOKEN_QUALIFIER, QUALIFIER_OUTPUT},
    {"printsize", TOKEN_QUALIFIER, QUALIFIER_PRINTSIZE},
    {"overridable", TOKEN_QUALIFIER, QUALIFIER_OVERRIDABLE},
    {"inline", TOKEN_QUALIFIER, QUALIFIER_INLINE},
    {"no_inline", TOKEN_QUALIFIER, QUALIFIER_NO_INLINE},
    {"magic", TOKEN_QUALIFIER, QUALIFIER_MAGIC},
    {"no_magic", TOKEN_QUALIFIER, QUALIFIER_NO_MAGIC},
    {"brie", TOKEN_QUALIFIER, QUALIFIER_BRIE},
    {"btree", TOKEN_QUALIFIER, QUALIFIER_BTREE},
    {"btree_delete", TOKEN_QUALIFIER, QUALIFIER_BTREE_DELETE},
    {"eqrel", TOKEN_QUALIFIER, QUALIFIER_EQREL},
    {"stateful", TOKEN_STATEFUL, 0},
    {"choice-domain", TOKEN_CHOICE_DOMAIN, 0},
    {"debug_delta", TOKEN_DEBUG_DELTA, 0},
    {"__FILE__", TOKEN_FILE, 0},
    {"__LINE__", TOKEN_LINE, 0},
    {"__INCL__", TOKEN_INCLUDERS, 0},
    {".plan", TOKEN_PLAN, 0},
    {".decl", TOKEN_DECL, 0},
    {".input", TOKEN_DIRECTIVE, DIRECTIVE_INPUT},
    {".output", TOKEN_DIRECTIVE, DIRECTIVE_OUTPUT},
    {".printsize", TOKEN_DIRECTIVE, DIRECTIVE_PRINTSIZE},
    {".limitsize", TOKEN_LIMITSIZE, 0},
    {".type", TOKEN_TYPE, 0},
    {".number_type", TOKEN_OLD_TYPE, TYPE_NUMBER},
    {".symbol_type", TOKEN_OLD_TYPE, TYPE_SYMBOL},
    {".comp", TOKEN_COMP, 0},
    {".init", TOKEN_INIT, 0},
    {".override", TOKEN_OVERRIDE, 0},
    {".functor", TOKEN_DECLARE_FUNCTOR, 0},
    {".pragma", TOKEN_PRAGMA, 0},
    {".lattice", TOKEN_LATTICE, 0},
    {".include", TOKEN_INCLUDE, 0},
    {".once", TOKEN_ONCE, 0},
};

// The commonest come first, and each before any that it starts with.
static const struct spelling SIGNS[] = {
    {",", TOKEN_COMMA, 0},
    {"(", TOKEN_OPEN, 0},
    {")", TOKEN_CLOSE, 0},
    {".", TOKEN_DOT, 0},
    {"[", TOKEN_OPEN_BRACKET, 0},
    {"]", TOKEN_CLOSE_BRACKET, 0},
    {":-", TOKEN_IF, 0},
    {":", TOKEN_COLON, 0},
    {";", TOKEN_SEMICOLON, 0},
    {"{", TOKEN_OPEN_BRACE, 0},
    {"}", TOKEN_CLOSE_BRACE, 0},
    {"<:", TOKEN_SUBTYPE, 0},
    {"->", TOKEN_ARROW, 0},
    {"=", TOKEN_COMPARISON, OPERATION_EQUAL},
    {"!=", TOKEN_COMPARISON, OPERATION_NOT_EQUAL},
    {"<=", TOKEN_COMPARISON, OPERATION_LESS_OR_EQUAL},
    {">=", TOKEN_COMPARISON, OPERATION_GREATER_OR_EQUAL},
    {"<", TOKEN_COMPARISON, OPERATION_LESS},
    {">", TOKEN_COMPARISON, OPERATION_GREATER},
    {"+", TOKEN_INFIX, OPERATION_ADD},
    {"-", TOKEN_INFIX, OPERATION_SUBTRACT},
    {"*", TOKEN_INFIX, OPERATION_MULTIPLY},
    {"/", TOKEN_INFIX, OPERATION_DIVIDE},
    {"%", TOKEN_INFIX, OPERATION_REMAINDER},
    {"^", TOKEN_INFIX, OPERATION_POWER},
    {"!", TOKEN_NOT, 0},
    {"|", TOKEN_BAR, 0},
    {"$", TOKEN_DOLLAR, 0},
    {"@", TOKEN_AT, 0},
};

struct lexer lexer_create(struct report *report, struct names *names, struct source *source,
                          struct texts include_directories) {
    struct arena *arena = report->sources.arena;
    for (size_t at = 0; at < COUNT_OF(WORDS); at++) {
        names_intern(names, arena, WORDS[at].text, strlen(WORDS[at].text));
    }
    return (struct lexer){report, arena, names, include_directories,
                          .current = {source, source->text, NOWHERE}};
}

// ---- Characters. These ignore the locale.

static bool is_digit(char byte) {
    return byte >= '0' && byte <= '9';
}

static bool starts_name(char byte) {
    return ((byte | ' ') >= 'a' && (byte | ' ') <= 'z') || byte == '_' || byte == '?';
}

static bool continues_name(char byte) {
    return starts_name(byte) || is_digit(byte);
}

static bool is_blank(char byte) {
    return byte == ' ' || byte == '\t' || byte == '\v' || byte == '\f';
}

static unsigned digit_value(char byte) {
    if (is_digit(byte)) {
        return (unsigned)(byte - '0');
    }
    const int lower = byte | ' ';
    return lower >= 'a' && lower <= 'f' ? (unsigned)(lower - 'a' + 10) : UINT_MAX;
}

static const char *end_of_name(const char *text) {
    while (continues_name(*text)) {
        text++;
    }
    return text;
}

static const char *end_of_source(const struct lexer *lexer) {
    return lexer->current.source->text + lexer->current.source->length;
}

static const char *end_of_line(const struct lexer *lexer, const char *text) {
    const char *end = memchr(text, '\n', (size_t)(end_of_source(lexer) - text));
    return end ? end : end_of_source(lexer);
}

static position position_of(const struct lexer *lexer, const char *text) {
    return lexer->current.source->start + (position)(text - lexer->current.source->text);
}

// ---- Tokens. Each function starts at `token->text`, and returns where the token ends.

static void set_text(struct token *token, enum token_kind kind, const char *text) {
    token->kind = kind;
    token->text = text;
    token->length = strlen(text);
}

static const char *spell(struct token *token, const struct spelling *spelling) {
    token->kind = spelling->kind;
    token->value = spelling->value;
    return token->text + strlen(spelling->text);
}

static const char *scan_word(struct lexer *lexer, struct token *token) {
    static const char CHOICE_DOMAIN[] = "choice-domain";
    const char *end = end_of_name(token->text);
    if (*end == '-' && strncmp(token->text, CHOICE_DOMAIN, strlen(CHOICE_DOMAIN)) == 0) {
        end = token->text + strlen(CHOICE_DOMAIN);
    }
    token->kind = TOKEN_NAME;
    token->value =
        names_intern(lexer->names, lexer->arena, token->text, (size_t)(end - token->text));
    return token->value < COUNT_OF(WORDS) ? spell(token, &WORDS[token->value]) : end;
}

// `a.type(x)` and `b(1).type(2).` have no directive in them, since a directive needs a blank.
static const struct spelling *directive_at(const struct lexer *lexer, const char *dot) {
    const char *end = end_of_name(dot + 1);
    const bool follows_name = dot > lexer->current.source->text && continues_name(dot[-1]);
    const bool stands_apart = is_blank(*end) || (!follows_name && strchr("\n/\"", *end));
    if (end == dot + 1 || !stands_apart) {
        return NULL;
    }
    const uint32_t word = names_find(lexer->names, dot, (size_t)(end - dot));
    return word < COUNT_OF(WORDS) ? &WORDS[word] : NULL;
}

static const char *scan_sign(struct lexer *lexer, struct token *token) {
    const char *text = token->text;
    const struct spelling *directive = *text == '.' ? directive_at(lexer, text) : NULL;
    if (directive) {
        return spell(token, directive);
    }
    for (const struct spelling *sign = SIGNS; sign < SIGNS + COUNT_OF(SIGNS); sign++) {
        if (sign->text[0] == text[0] && (!sign->text[1] || sign->text[1] == text[1])) {
            return spell(token, sign);
        }
    }
    const unsigned char byte = (unsigned char)*text;
    set_text(token, TOKEN_INVALID,
             byte > ' ' && byte <= '~'
                 ? arena_printf(lexer->arena, "unexpected character %c", byte)
                 : arena_printf(lexer->arena, "unexpected byte 0x%02X outside a string", byte));
    return text + 1;
}

// Stops growing once it is past 32 bits.
static uint64_t scan_digits(const char **text, unsigned base) {
    uint64_t value = 0;
    for (; digit_value(**text) < base; ++*text) {
        value = value > UINT32_MAX ? value : value * base + digit_value(**text);
    }
    return value;
}

static void convert_float(struct lexer *lexer, struct token *token, const char *end,
                          enum number_form form) {
    const char *digits = arena_text(lexer->arena, token->text, (size_t)(end - token->text));
    const locale_t plain = newlocale(LC_ALL_MASK, "C", NULL); // never fails for "C"
    char *rest = NULL;
    const float value = strtof_l(digits, &rest, plain);
    freelocale(plain);
    token->form = form;
    memcpy(&token->value, &value, sizeof value);
    if (isinf(value) || *rest) {
        set_text(token, TOKEN_INVALID, "this number is too large for any type");
    }
}

// Returns NULL unless the token is an IPv4 address, which stands for its 32 bits.
static const char *scan_address(struct token *token) {
    const char *text = token->text;
    uint32_t address = 0;
    bool fits = true;
    for (int part = 0; part < ADDRESS_PARTS; part++) {
        if (part && (*text++ != '.' || !is_digit(*text))) {
            return NULL;
        }
        const uint64_t value = scan_digits(&text, 10);
        fits = fits && value <= UCHAR_MAX;
        address = address << CHAR_BIT | (uint32_t)value;
    }
    token->form = address > INT32_MAX ? NUMBER_NEGATIVE : NUMBER_INTEGER;
    token->value = address > INT32_MAX ? -address : address;
    if (!fits) {
        set_text(token, TOKEN_INVALID, "each part of an IP address must be at most 255");
    }
    return text;
}

static const char *scan_fraction(struct lexer *lexer, struct token *token, const char *dot) {
    const char *end = scan_address(token);
    if (!end) {
        end = dot + 1;
        scan_digits(&end, 10);
        convert_float(lexer, token, end, NUMBER_FLOAT);
    }
    return end;
}

static const char *scan_numeral(struct lexer *lexer, struct token *token) {
    const char *text = token->text;
    unsigned base = 10;
    if (text[0] == '0' && text[1] == 'x' && digit_value(text[2]) < 16) {
        base = 16;
    } else if (text[0] == '0' && text[1] == 'b' && digit_value(text[2]) < 2) {
        base = 2;
    }
    text += base == 10 ? 0 : 2;
    const uint64_t value = scan_digits(&text, base);
    token->kind = TOKEN_NUMERAL;
    if (base == 10 && text[0] == '.' && is_digit(text[1])) {
        return scan_fraction(lexer, token, text);
    }
    const bool is_unsigned = *text == 'u';
    token->form = is_unsigned ? NUMBER_UNSIGNED : NUMBER_INTEGER;
    token->value = (uint32_t)value;
    if (value > UINT32_MAX && is_unsigned) {
        set_text(token, TOKEN_INVALID, "this number is too large for type unsigned");
    } else if (value > UINT32_MAX) {
        convert_float(lexer, token, text, NUMBER_HUGE);
    }
    return text + is_unsigned;
}

static void resolve_escapes(struct lexer *lexer, struct token *token) {
    static const char NAMES[] = "\"'\\abfnrtv";
    static const char MEANINGS[] = "\"'\\\a\b\f\n\r\t\v";
    char *bytes = arena_alloc(lexer->arena, 1, token->length + 1);
    size_t length = 0;
    for (const char *text = token->text; text < token->text + token->length; text++) {
        if (*text != '\\') {
            bytes[length++] = *text;
            continue;
        }
        const char *name = memchr(NAMES, *++text, sizeof NAMES - 1);
        if (!name) {
            token->at = position_of(lexer, text - 1);
            set_text(token, TOKEN_INVALID, "unknown escape; write \\\\ for a backslash");
            return;
        }
        bytes[length++] = MEANINGS[name - NAMES];
    }
    token->text = bytes;
    token->length = length;
}

// A string may go on past its line. But if the next quote seems to open another one, or there is
// none, then this one lacks its end.
static const char *scan_string(struct lexer *lexer, struct token *token) {
    const char *first = token->text + 1;
    const char *limit = end_of_source(lexer);
    const char *end = first;
    bool has_escape = false;
    bool spans_lines = false;
    while (end < limit && *end != '"') {
        const bool is_escape = end[0] == '\\' && end + 1 < limit;
        has_escape |= is_escape;
        spans_lines |= *end == '\n';
        end += is_escape ? 2 : 1;
    }
    if (end == limit || (spans_lines && !strchr(",)]. \n", end[1]))) {
        set_text(token, TOKEN_INVALID, "this string has no closing quote");
        return end_of_line(lexer, first);
    }
    *token = (struct token){TOKEN_STRING, .at = token->at, first, (size_t)(end - first)};
    if (has_escape) {
        resolve_escapes(lexer, token);
    }
    return end + 1;
}

// ---- What lies between tokens.

// Notes `# 12 "file"` or `#line 12 "file"`, and returns the end of the line.
static const char *skip_hash_line(struct lexer *lexer, const char *hash) {
    struct source *source = lexer->current.source;
    const char *end = end_of_line(lexer, hash);
    const char *text = hash + 1 + (strncmp(hash + 1, "line", 4) == 0 ? 4 : 0);
    text += strspn(text, " \t");
    if (!is_digit(*text)) {
        if (!source->is_preprocessed) {
            report_warning(lexer->report, position_of(lexer, hash),
                           "this line is ignored, because the file is not preprocessed");
        }
        return end;
    }
    const size_t marks = source->marks.count;
    struct line_mark mark = {(uint32_t)(end + 1 - source->text), (uint32_t)scan_digits(&text, 10),
                             marks ? source->marks.items[marks - 1].file : source->name};
    struct token file = {.text = text + strspn(text, " \t")};
    if (*file.text == '"' && scan_string(lexer, &file) && file.kind == TOKEN_STRING) {
        mark.file = arena_text(lexer->arena, file.text, file.length);
    }
    VECTOR_PUSH(lexer->arena, &source->marks, mark);
    return end;
}

static const char *skip_block_comment(struct lexer *lexer, const char *text) {
    const char *end = memmem(text + 2, (size_t)(end_of_source(lexer) - text - 2), "*/", 2);
    if (end) {
        return end + 2;
    }
    report_error(lexer->report, position_of(lexer, text), "this comment has no closing */");
    lexer->lost_text = true;
    return end_of_source(lexer);
}

static const char *skip_space(struct lexer *lexer, const char *text) {
    for (;;) {
        if (is_blank(*text) || *text == '\n') {
            text++;
        } else if (text[0] == '/' && text[1] == '/') {
            text = end_of_line(lexer, text);
        } else if (text[0] == '/' && text[1] == '*') {
            text = skip_block_comment(lexer, text);
        } else if (*text == '#') {
            text = skip_hash_line(lexer, text);
        } else {
            return text;
        }
    }
}

// The next token of the current source.
static void scan(struct lexer *lexer, struct token *token) {
    const char *text = skip_space(lexer, lexer->current.next);
    *token = (struct token){.at = position_of(lexer, text), .text = text};
    if (text == end_of_source(lexer)) {
        lexer->current.next = text;
    } else if (starts_name(*text)) {
        lexer->current.next = scan_word(lexer, token);
    } else if (is_digit(*text)) {
        lexer->current.next = scan_numeral(lexer, token);
    } else if (*text == '"') {
        lexer->current.next = scan_string(lexer, token);
    } else {
        lexer->current.next = scan_sign(lexer, token);
    }
    if (token->text == text) {
        token->length = (size_t)(lexer->current.next - text);
    }
}

// After its `@`, skips `[...]` or `![...]`. Returns false if neither follows.
static bool skip_annotation(struct lexer *lexer, position at) {
    const char *text = lexer->current.next;
    text += *text == '!';
    text += strspn(text, " \t\n");
    if (*text != '[') {
        return false;
    }
    lexer->current.next = text + 1;
    for (size_t depth = 1; depth;) {
        struct token token;
        scan(lexer, &token);
        if (token.kind == TOKEN_END) {
            report_error(lexer->report, at, "this annotation has no closing ]");
            lexer->lost_text = true;
            break;
        }
        depth += token.kind == TOKEN_OPEN_BRACKET;
        depth -= token.kind == TOKEN_CLOSE_BRACKET;
    }
    return true;
}

// ---- Included files.

static const char *find_included(struct lexer *lexer, const struct token *name) {
    const char *wanted = arena_text(lexer->arena, name->text, name->length);
    const char *includer = source_place(&lexer->report->sources, name->at).file;
    const char *path = arena_printf(
        lexer->arena, "%s%s", *wanted == '/' ? "" : source_folder(lexer->arena, includer), wanted);
    for (size_t at = 0; *wanted != '/' && at < lexer->include_directories.count; at++) {
        if (access(path, F_OK) == 0) {
            return path;
        }
        path = arena_printf(lexer->arena, "%s/%s", lexer->include_directories.items[at], wanted);
    }
    return access(path, F_OK) == 0 ? path : wanted;
}

static bool include(struct lexer *lexer, position at) {
    struct token name;
    scan(lexer, &name);
    if (name.kind != TOKEN_STRING) {
        report_error(lexer->report, name.at, "expected a file's name in quotes after .include");
        return false;
    }
    if (lexer->suspended.count == MAX_INCLUDE_DEPTH || ++lexer->include_count > MAX_INCLUDES) {
        report_error(lexer->report, at,
                     "includes are past the limit of %d deep or %d in all; a file that includes "
                     "itself needs .once",
                     MAX_INCLUDE_DEPTH, MAX_INCLUDES);
        lexer->suspended.count = 0;
        lexer->current.next = end_of_source(lexer);
        return false;
    }
    struct failure failure;
    struct source *source =
        source_from_file(&lexer->report->sources, find_included(lexer, &name), &failure);
    if (!source) {
        report_failure(lexer->report, name.at, &failure);
        return false;
    }
    VECTOR_PUSH(lexer->arena, &lexer->suspended, lexer->current);
    lexer->current = (struct open_source){source, source->text, at};
    return true;
}

// Leaves the rest of the file out if this `.once` was passed before.
static void enter_once(struct lexer *lexer, position at) {
    const struct place place = source_place(&lexer->report->sources, at);
    char resolved[PATH_MAX];
    const char *key = arena_printf(lexer->arena, "%" PRIu64 " %s", place.line,
                                   realpath(place.file, resolved) ? resolved : place.file);
    const size_t known = lexer->entered_once.list.count;
    if (names_intern(&lexer->entered_once, lexer->arena, key, strlen(key)) < known &&
        lexer->suspended.count) {
        lexer->current.next = end_of_source(lexer);
    }
}

// The places of the .include directives that led here, outermost first.
static const char *list_includers(struct lexer *lexer) {
    const char *list = "";
    for (size_t at = 1; at <= lexer->suspended.count; at++) {
        const struct open_source *open =
            at < lexer->suspended.count ? &lexer->suspended.items[at] : &lexer->current;
        const struct place place = source_place(&lexer->report->sources, open->included_at);
        list = arena_printf(lexer->arena, "%s%s%s:%" PRIu64 ":%" PRIu32, list, *list ? ";" : "",
                            place.file, place.line, place.column);
    }
    return list;
}

// Returns whether the token is one for the parser.
static bool interpret(struct lexer *lexer, struct token *token) {
    switch (token->kind) {
    case TOKEN_END:
        if (!lexer->suspended.count) {
            return true;
        }
        lexer->current = lexer->suspended.items[--lexer->suspended.count];
        return false;
    case TOKEN_AT:
        return !skip_annotation(lexer, token->at);
    case TOKEN_INCLUDE:
        lexer->lost_text |= !include(lexer, token->at);
        return false;
    case TOKEN_ONCE:
        enter_once(lexer, token->at);
        return false;
    case TOKEN_FILE:
        set_text(token, TOKEN_STRING, source_place(&lexer->report->sources, token->at).file);
        return true;
    case TOKEN_INCLUDERS:
        set_text(token, TOKEN_STRING, list_includers(lexer));
        return true;
    case TOKEN_LINE:
        token->kind = TOKEN_NUMERAL;
        token->value = (uint32_t)source_place(&lexer->report->sources, token->at).line;
        return true;
    default:
        return true;
    }
}

void lexer_next(struct lexer *lexer, struct token *token) {
    do {
        scan(lexer, token);
    } while (!interpret(lexer, token));
}
