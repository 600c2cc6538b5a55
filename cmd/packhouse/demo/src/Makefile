CFLAGS ?= -O2

greet: greet.c

install: greet
	install -D greet $(DESTDIR)/usr/bin/greet

clean:
	rm -f greet
