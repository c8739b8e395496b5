// The header compiles as C++, and its functions link.
#include "core/hornpipe.h"

#include <cstring>

int main() {
    return std::strcmp(hp_version(), HP_VERSION) == 0 ? 0 : 1;
}
