# "--with staged" packages what packaging/stage has put into the directory that the macro
# "staged" names, and compiles nothing.
%bcond_with staged

# The program is static and stripped, and the manual pages are compressed.
%global debug_package %{nil}
%global __os_install_post %{nil}
%global _build_id_links none

Name:           packhouse
Version:        @VERSION@
Release:        1
Summary:        Package build service with the API of the Open Build Service
License:        Apache-2.0 AND BSD-2-Clause AND BSD-3-Clause AND ISC AND MIT AND MPL-2.0
URL:            https://github.com/packhouse-build/packhouse
ExclusiveArch:  x86_64 aarch64
%if %{without staged}
Source0:        packhouse-@VERSION@-source.tar.gz
%if 0%{?debian_version} || 0%{?ubuntu_version}
BuildRequires:  golang-@GO_SERIES@-go >= @GO@
%else
%if 0%{?suse_version}
BuildRequires:  go@GO_SERIES@ >= @GO@
%else
BuildRequires:  golang >= @GO@
%endif
%endif
%endif
# By path, since distributions name these packages differently.
Requires:       /usr/bin/newuidmap
Requires:       /usr/bin/setpriv
Requires(post): /usr/bin/awk
Requires(post): /usr/sbin/useradd
Recommends:     ca-certificates

%description
Packhouse takes sources from osc or a browser, works out their dependencies,
builds RPMs and debs in clean sandboxes, signs them, and publishes
repositories for apt, dnf and zypper.

This package has the server, the worker and the command-line tools. It starts
no service until one is enabled.

%if %{with staged}
%install
cp -a %{staged}/. %{buildroot}
%else
%prep
%setup -q

%build
PATH=/usr/lib/go-@GO_SERIES@/bin:$PATH GOCACHE=$PWD/.go-cache packaging/build packhouse

%install
PATH=/usr/lib/go-@GO_SERIES@/bin:$PATH packaging/stage %{buildroot} ./packhouse
%endif

# Each family of distributions has its own macros for systemd, and this package is for all.
%post
/usr/libexec/packhouse/add-users
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
fi

%preun
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
    systemctl disable --now packhouse-worker.service packhouse.service || :
fi

%postun
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
    [ "$1" = 0 ] || systemctl try-restart packhouse.service packhouse-worker.service || :
fi

%files
%dir /etc/packhouse
%config(noreplace) /etc/packhouse/*.env
/usr/bin/packhouse
/usr/sbin/packhouse-admin
/usr/libexec/packhouse
/usr/lib/systemd/system/*.service
/usr/share/man/man1/*.1.gz
/usr/share/bash-completion
/usr/share/fish
/usr/share/zsh
%dir /usr/share/doc/packhouse
%license /usr/share/doc/packhouse/licences.txt
%doc /usr/share/doc/packhouse/README.md
%doc /usr/share/doc/packhouse/deploy
%doc /usr/share/doc/packhouse/docs
