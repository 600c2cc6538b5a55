package rpm

import (
	"fmt"
	"time"
)

// Script is a scriptlet or a trigger.
type Script struct {
	// Kind is its section in a spec, without the percent sign: "post", "filetriggerin".
	Kind string
	// Interpreter is the program and its arguments, or "<lua>".
	Interpreter []string
	Body        string
	// On lists the packages or the path prefixes that set off a trigger.
	On []Dep
}

var scriptlets = []struct {
	kind          string
	body, program Tag
}{
	{"pretrans", TagPreTrans, TagPreTransProg},
	{"pre", TagPreIn, TagPreInProg},
	{"post", TagPostIn, TagPostInProg},
	{"posttrans", TagPostTrans, TagPostTransProg},
	{"preuntrans", TagPreUnTrans, TagPreUnTransProg},
	{"preun", TagPreUn, TagPreUnProg},
	{"postun", TagPostUn, TagPostUnProg},
	{"postuntrans", TagPostUnTrans, TagPostUnTransProg},
	{"verifyscript", TagVerifyScript, TagVerifyScriptProg},
}

// triggerTables have scripts, and conditions that each name their script by its index.
var triggerTables = []struct {
	prefix               string
	body, program, index Tag
	on                   depTags
}{
	{"trigger", TagTriggerScripts, TagTriggerScriptProg, TagTriggerIndex,
		depTags{TagTriggerName, TagTriggerVersion, TagTriggerFlags}},
	{"filetrigger", TagFileTriggerScripts, TagFileTriggerScriptProg, TagFileTriggerIndex,
		depTags{TagFileTriggerName, TagFileTriggerVersion, TagFileTriggerFlags}},
	{"transfiletrigger", TagTransFileTriggerScripts, TagTransFileTriggerScriptProg, TagTransFileTriggerIndex,
		depTags{TagTransFileTriggerName, TagTransFileTriggerVersion, TagTransFileTriggerFlags}},
}

func triggerMoment(flags DepFlags) string {
	switch {
	case flags&(1<<25) != 0:
		return "prein"
	case flags&(1<<17) != 0:
		return "un"
	case flags&(1<<18) != 0:
		return "postun"
	}
	return "in"
}

// Scripts lists the package's scriptlets, and then its triggers.
func (p *Package) Scripts() []Script {
	h := p.Header
	var scripts []Script
	for _, s := range scriptlets {
		if h.Has(s.body) || h.Has(s.program) {
			scripts = append(scripts, Script{Kind: s.kind, Interpreter: h.Strings(s.program), Body: h.String(s.body)})
		}
	}
	for _, t := range triggerTables {
		first, programs, index := len(scripts), h.Strings(t.program), h.entry(t.index)
		for i, body := range h.Strings(t.body) {
			scripts = append(scripts, Script{Kind: t.prefix, Interpreter: []string{at(programs, int64(i))}, Body: body})
		}
		for i, on := range h.relations(t.on) {
			s := &scripts[first+int(index.number(i))]
			s.Kind, s.On = t.prefix+triggerMoment(on.Flags), append(s.On, on.Dep)
		}
	}
	return scripts
}

func (p *Package) checkScripts() error {
	h := p.Header
	for _, t := range triggerTables {
		scripts, index := h.entry(t.body).Count, h.entry(t.index)
		if err := h.checkColumns(scripts, []Tag{t.body, t.program}, nil); err != nil {
			return err
		}
		if err := h.checkRelations(t.on, t.index); err != nil {
			return err
		}
		for i := range h.entry(t.on.name).Count {
			if n := index.number(i); n < 0 || n >= int64(scripts) {
				return fmt.Errorf("%s names a script that is not there", t.index)
			}
		}
	}
	return nil
}

// Change is an entry of a changelog.
type Change struct {
	Time time.Time
	// Author is the rest of the entry's first line, which often ends in a version.
	Author, Text string
}

// Changelog lists the package's changes, the newest first.
func (p *Package) Changelog() []Change {
	h := p.Header
	authors, texts := h.Strings(TagChangelogName), h.Strings(TagChangelogText)
	var changes []Change
	for i, t := range h.Ints(TagChangelogTime) {
		changes = append(changes, Change{time.Unix(t, 0).UTC(), at(authors, int64(i)), at(texts, int64(i))})
	}
	return changes
}

func (p *Package) checkChangelog() error {
	return p.Header.checkColumns(p.Header.entry(TagChangelogTime).Count,
		[]Tag{TagChangelogName, TagChangelogText}, []Tag{TagChangelogTime})
}
