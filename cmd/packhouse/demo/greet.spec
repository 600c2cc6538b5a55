Name:           greet
Version:        1.0
Release:        0
Summary:        Say hello
License:        Apache-2.0
Source0:        greet-%{version}.tar.gz
BuildRequires:  gcc
BuildRequires:  make

%description
The program that "packhouse serve --demo" builds.

%prep
%setup -q

%build
make

%install
make install DESTDIR=%{buildroot}

%files
/usr/bin/greet
