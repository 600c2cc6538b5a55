package rpmmacro

import (
	"strings"
	"sync"
)

// ArchLists defines rpm 4.20's lists of architectures, in the form of a macro file. A build
// that loads it has them with an older rpm too.
const ArchLists = `%ix86 i386 i486 i586 i686 pentium3 pentium4 athlon geode
%x86_64 x86_64 x86_64_v2 x86_64_v3 x86_64_v4 amd64 em64t
%arm32 armv3l armv4b armv4l armv4tl armv5tl armv5tel armv5tejl armv6l armv6hl armv7l armv7hl armv7hnl armv8l armv8hl armv8hnl armv8hcnl
%arm %{arm32}
%arm64 aarch64
%mips32 mips mipsel mipsr6 mipsr6el
%mips64 mips64 mips64el mips64r6 mips64r6el
%mipseb mips mipsr6 mips64 mips64r6
%mipsel mipsel mipsr6el mips64el mips64r6el
%mips %{mips32} %{mips64}
%sparc sparc sparcv8 sparcv9 sparcv9v sparc64 sparc64v
%alpha alpha alphaev56 alphaev6 alphaev67
%power64 ppc64 ppc64p7 ppc64le
%riscv32 riscv32
%riscv64 riscv64
%riscv128 riscv128
%riscv %{riscv32} %{riscv64} %{riscv128}
%loongarch64 loongarch64
`

// universal holds the macros that every distribution's rpm has with the same value.
var universal = map[string]string{
	"nil": "", "_target_os": "linux", "_os": "linux", "_usr": "/usr", "_usrsrc": "/usr/src", "_var": "/var",
	"_prefix": "/usr", "_exec_prefix": "%{_prefix}", "_bindir": "%{_exec_prefix}/bin", "_sysconfdir": "/etc",
	"_datadir": "%{_prefix}/share", "_datarootdir": "%{_prefix}/share", "_includedir": "%{_prefix}/include",
	"_mandir": "%{_datadir}/man", "_infodir": "%{_datadir}/info", "_rpmconfigdir": "/usr/lib/rpm",
}

// usual holds the macros that every distribution has, with the value that most give them.
var usual = map[string]string{
	"_sbindir": "%{_exec_prefix}/sbin", "_libexecdir": "%{_exec_prefix}/libexec", "_libdir": "%{_exec_prefix}/%{_lib}",
	"_localstatedir": "/var", "_sharedstatedir": "/var/lib", "_rundir": "/run", "_tmppath": "/var/tmp",
	"_defaultdocdir": "%{_datadir}/doc", "_docdir": "%{_defaultdocdir}", "_licensedir": "%{_datadir}/licenses",
	"_rpmmacrodir": "%{_rpmconfigdir}/macros.d", "_vendor": Hole, "optflags": Hole, "buildroot": Hole,
}

// tools each have a macro for their path, such as %__sed.
const tools = "awk bzip2 cat chmod chown cp file git gpg grep gzip id install make mkdir mv patch rm sed tar unzip xz zstd"

// isa maps a processor to its instruction set and word size.
var isa = map[string][2]string{
	"x86_64": {"x86", "64"}, "i386": {"x86", "32"}, "i486": {"x86", "32"}, "i586": {"x86", "32"}, "i686": {"x86", "32"},
	"aarch64": {"aarch", "64"}, "armv7hl": {"armv7hl", "32"}, "armv6hl": {"armv6hl", "32"},
	"ppc64le": {"ppc", "64"}, "ppc64": {"ppc", "64"}, "s390x": {"s390", "64"},
	"riscv64": {"riscv", "64"}, "loongarch64": {"loongarch", "64"},
}

var common = sync.OnceValue(func() *Base {
	c := (&Base{macros: map[string]*macro{}}).NewContext()
	for name, b := range builtins() {
		c.own[name] = &macro{builtin: b}
	}
	for name, body := range universal {
		c.Set(name, body, Doubt{})
	}
	for name, body := range usual {
		c.setUsual(name, body)
	}
	for name := range strings.FieldsSeq(tools) {
		c.setUsual("__"+name, "/usr/bin/"+name)
	}
	c.load(ArchLists)
	return c.Freeze()
})

func (c *Context) setUsual(name, body string) {
	c.Set(name, body, Doubt{kind: varyingMacro, name: name})
}

// Standard returns a context with the macros that rpm itself has when it builds for a
// processor, such as x86_64 or armv7hl.
func Standard(cpu string) *Context {
	c := common().NewContext()
	c.Set("_target_cpu", cpu, Doubt{})
	c.setUsual("_host_cpu", cpu)
	c.setUsual("_build_cpu", cpu)
	set, ok := isa[cpu]
	if !ok {
		return c
	}
	family, lib := cpu, "lib64"
	if set[1] == "32" {
		family, lib = map[bool]string{true: "i386", false: "arm"}[set[0] == "x86"], "lib"
	}
	c.setUsual("_lib", lib)
	for name, body := range map[string]string{
		"_arch": family, "_build_arch": family, "__isa_name": set[0], "__isa_bits": set[1],
		"__isa": "%{__isa_name}-%{__isa_bits}", "_isa": "%{?__isa:(%{__isa})}",
	} {
		c.Set(name, body, Doubt{})
	}
	return c
}
