# The release files, made of HEAD and not of the working tree. See docs/installing.md.

DIST := dist
ARCHES := amd64 arm64
# BINARIES=DIR packages DIR/packhouse-ARCH, and compiles nothing.
BINARIES :=
# Not /etc/ssl/certs, which also has the authorities that this machine's owner has added.
AUTHORITIES := /usr/share/ca-certificates/mozilla

VERSION = $(shell packaging/version)
dist_out = $(abspath $(DIST))
dist_work = $(dist_out)/work
dist_tree = $(dist_work)/packhouse-$(VERSION)
dist_go = $(shell git show HEAD:go.mod | sed -n 's/^go //p')
dist_epoch = $(shell git log -1 --format=%ct)
dist_env = umask 022 && export LC_ALL=C TZ=UTC SOURCE_DATE_EPOCH=$(dist_epoch)
dist_program = $(dist_out)/packhouse-$(VERSION)-linux-$(1)
dist_native := $(shell go env GOHOSTARCH)
dist_programs = $(addprefix dist-program-,$(sort $(ARCHES) amd64 arm64))
dist_steps = $(foreach step,stage deb rpm,$(ARCHES:%=dist-$(step)-%))

.PHONY: dist dist-source dist-tree dist-tarball dist-image $(dist_programs) $(dist_steps)

dist: dist-tarball dist-image $(dist_steps)
	rm -rf $(dist_work)
	cd $(dist_out) && export LC_ALL=C && sha256sum packhouse[-_]$(VERSION)[-_]* > SHA256SUMS

# Only the folder that Packhouse builds itself from.
dist-source: dist-tarball
	rm -rf $(dist_work)

dist-tree:
	@git diff --quiet HEAD || echo 'warning: changes that are not committed are left out' >&2
	rm -rf $(dist_work) $(dist_out)/recipe
	$(dist_env) && mkdir -p $(dist_tree) $(dist_out)/recipe && git archive -o $(dist_work)/head.tar HEAD \
		&& cd $(dist_tree) && tar -xf ../head.tar --no-same-owner --no-same-permissions && echo $(VERSION) > VERSION \
		&& GOWORK=off go mod vendor && cp packaging/recipe/* $(dist_out)/recipe \
		&& sed -i 's/@VERSION@/$(VERSION)/g; s/@GO@/$(dist_go)/g; s/@GO_SERIES@/$(basename $(dist_go))/g' $(dist_out)/recipe/* \
		&& sed -i "s/@DATE@/$$(date -R -d @$(dist_epoch))/" $(dist_out)/recipe/debian.changelog

dist-tarball: dist-tree
	$(dist_env) && tar -C $(dist_work) --format=gnu --sort=name --mtime=@$(dist_epoch) --owner=0 --group=0 --numeric-owner \
		--mode=u=rwX,go=rX,a-s -I 'gzip -n' -cf $(dist_out)/packhouse-$(VERSION)-source.tar.gz packhouse-$(VERSION)
	ln $(dist_out)/packhouse-$(VERSION)-source.tar.gz $(dist_out)/recipe

$(dist_programs): dist-program-%: dist-tree
ifdef BINARIES
	install $(BINARIES)/packhouse-$* $(call dist_program,$*)
else
	cd $(dist_tree) && GOARCH=$* packaging/build $(call dist_program,$*)
endif

$(ARCHES:%=dist-stage-%): dist-stage-%: dist-program-% dist-program-$(dist_native)
	$(dist_env) && cd $(dist_tree) && packaging/stage $(dist_work)/$*/root $(call dist_program,$*) $(call dist_program,$(dist_native))

# The packages come from the same recipes as those that Packhouse builds, less the compiling.
$(ARCHES:%=dist-deb-%): dist-deb-%: dist-stage-%
	$(dist_env) && mkdir -p $(dist_work)/$*/deb/debian && cd $(dist_work)/$*/deb \
		&& for file in $(dist_out)/recipe/debian.*; do cp $$file debian/$${file##*/debian.}; done \
		&& dpkg-architecture --host-arch $* --force --command debian/rules binary STAGED=$(dist_work)/$*/root
	mv $(dist_work)/$*/*.deb $(dist_out)

$(ARCHES:%=dist-rpm-%): dist-rpm-%: dist-stage-%
	$(dist_env) && HOME=$(dist_work)/$* rpmbuild -bb --quiet --target $(subst amd64,x86_64,$(subst arm64,aarch64,$*))-linux \
		--with staged -D 'staged $(dist_work)/$*/root' -D '_rpmdir $(dist_out)' -D '_rpmfilename %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm' \
		-D '_buildhost packhouse' -D 'use_source_date_epoch_as_buildtime 1' -D 'clamp_mtime_to_source_date_epoch 1' \
		-D '_binary_payload w6.gzdio' $(dist_out)/recipe/packhouse.spec

dist-image: $(ARCHES:%=dist-stage-%)
	cd $(dist_tree) && go run ./packaging/image -version $(VERSION) -revision $(shell git rev-parse HEAD) -time $(dist_epoch) \
		-authorities $(AUTHORITIES) -o $(dist_out)/packhouse-$(VERSION)-image.tar $(foreach arch,$(ARCHES),$(arch)=$(dist_work)/$(arch)/root)
