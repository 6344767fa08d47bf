EXTENSION = rpr
MODULE_big = rpr
DATA = rpr--1.0.sql
PGFILEDESC = "rpr - row pattern recognition"

# The folder of this file, which is not the current one in a VPATH build.
top := $(dir $(firstword $(MAKEFILE_LIST)))

GENERATED = src/pattern/gram.c src/pattern/scan.c
SOURCES = $(sort $(patsubst $(top)%,%,$(wildcard $(top)src/*.c $(top)src/*/*.c)) $(GENERATED))
OBJS = $(SOURCES:.c=.o)
PG_CPPFLAGS = -I$(top)include -Isrc/pattern
EXTRA_CLEAN = $(GENERATED) src/pattern/gram.h

REGRESS = $(sort $(basename $(notdir $(wildcard $(top)sql/*.sql))))
REGRESS_OPTS = --load-extension=rpr

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(wildcard $(top)include/*.h) src/pattern/gram.h

src/pattern/gram.c: BISONFLAGS += -d
src/pattern/gram.h: src/pattern/gram.c
	touch $@
