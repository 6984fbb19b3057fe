lib_LTLIBRARIES = libgreet.la
libgreet_la_SOURCES = greet.c
bin_PROGRAMS = hello
hello_SOURCES = hello.c
hello_LDADD = libgreet.la
