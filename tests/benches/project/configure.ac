AC_INIT([greet], [1.0])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
LT_INIT
AC_CHECK_HEADERS([stdlib.h unistd.h no_such_header.h])
AC_CHECK_FUNCS([strdup no_such_function])
AC_CHECK_SIZEOF([long])
AC_SEARCH_LIBS([sqrt], [m])
AC_ARG_ENABLE([loud], [AS_HELP_STRING([--enable-loud], [shout])], [AC_DEFINE([LOUD], [1], [Shout.])])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
