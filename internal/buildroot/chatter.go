package buildroot

import (
	"bytes"
	"regexp"
)

// maxHeldLine is how much of a line may wait for its end.
const maxHeldLine = 4096

// What dpkg says of every package, and of the pre-dependencies that it is told to pass over.
// In a first layer that is two thirds of the output, and reads like trouble.
var (
	chatter    = regexp.MustCompile(`^(Selecting previously unselected |Preparing to unpack |\(Reading database |dpkg: warning: ignoring pre-dependency )`)
	asideStart = regexp.MustCompile(`^dpkg: regarding .*, pre-dependency problem:`)
)

// installLog passes a package manager's output on without its chatter.
type installLog struct {
	log     *buildLog
	held    []byte
	inAside bool
}

func (l *installLog) Write(p []byte) (int, error) {
	var kept []byte
	for part := range bytes.Lines(p) {
		if l.held = append(l.held, part...); part[len(part)-1] != '\n' && len(l.held) < maxHeldLine {
			continue
		}
		l.inAside = asideStart.Match(l.held) || l.inAside && (l.held[0] == ' ' || l.held[0] == '\n')
		if !l.inAside && !chatter.Match(l.held) {
			kept = append(kept, l.held...)
		}
		l.held = l.held[:0]
	}
	_, err := l.log.Write(kept) // even nothing breaks the silence
	return len(p), err
}

// flush writes a last line that has no end.
func (l *installLog) flush() { _, _ = l.log.Write(l.held) }
