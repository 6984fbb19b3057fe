#include "config.h"
const char *greeting(void) { return "hello from " PACKAGE_STRING; }
